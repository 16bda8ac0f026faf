import { randomUUID } from "node:crypto";
import { closeSync, existsSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { Stopped } from "../process/host.js";
import { systemFailure } from "../process/system-error.js";

type Pieces = Iterable<string | Uint8Array>;

/** Leaves either the whole new file or whatever was there before. A device or a pipe is simply written to. */
export function writeWhole(path: string, pieces: Pieces): void {
  try {
    const present = statSync(path, { throwIfNoEntry: false });
    if (present?.isFile() === false) {
      writeAndClose(openSync(path, "w"), pieces);
      return;
    }
    const target = present === undefined ? path : realpathSync(path);
    const draft = `${target}.${randomUUID().slice(0, 8)}.tmp`;
    try {
      writeAndClose(openSync(draft, "wx", present?.mode), pieces);
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch (error) {
    throw error instanceof Stopped ? error : systemFailure(`cannot write ${path}`, error);
  }
}

/** Whether `path` lies beside a store's own files. The file and mapped backends are named by their folder. */
export function isInStoreFolder(storeName: string, path: string): boolean {
  return isAbsolute(storeName) && dirname(realPath(path)) === realPath(storeName);
}

/** A path with its links followed, as far as it exists. */
export function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  const parent = dirname(resolve(path));
  return parent === resolve(path) ? parent : join(realPath(parent), basename(path));
}

function writeAndClose(descriptor: number, pieces: Pieces): void {
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
  } finally {
    closeSync(descriptor);
  }
}
