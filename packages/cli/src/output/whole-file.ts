import { randomUUID } from "node:crypto";
import { realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { systemFailure } from "../process/system-error.js";

/** Leaves either the whole new file or whatever was there before. A device or a pipe is simply written to. */
export function writeWhole(path: string, text: string): void {
  try {
    const present = statSync(path, { throwIfNoEntry: false });
    if (present?.isFile() === false) {
      writeFileSync(path, text);
      return;
    }
    const target = present === undefined ? path : realpathSync(path);
    const draft = `${target}.${randomUUID().slice(0, 8)}.tmp`;
    try {
      writeFileSync(draft, text, { flag: "wx", mode: present?.mode });
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch (error) {
    throw systemFailure(`cannot write ${path}`, error);
  }
}
