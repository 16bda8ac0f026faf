import fs from "node:fs";
import { basename } from "node:path";

/** The search is only for an error's text, so on a busy machine it gives up. */
const MAX_DESCRIPTORS = 20_000;
const MAX_NAME_LENGTH = 60;

/**
 * Who has a lock on the file that `descriptor` has open, or `undefined`. Linux names no owner for a lock of an open
 * file, but lists it in `/proc` under the descriptor that holds it, for the processes that this user may look into.
 */
export function findLockHolder(descriptor: number): string | undefined {
  if (process.platform !== "linux") return undefined;
  const file = attempt(() => fs.readlinkSync(`/proc/self/fd/${descriptor}`));
  // Not `process.pid`: /proc may belong to another namespace.
  const self = attempt(() => fs.readlinkSync("/proc/self"));
  if (file === undefined || self === undefined) return undefined;
  const others = (attempt(() => fs.readdirSync("/proc")) ?? []).filter((name) => /^\d+$/.test(name) && name !== self);
  let descriptorsLeft = MAX_DESCRIPTORS;
  for (const pid of [self, ...others.sort((a, b) => Number(b) - Number(a))]) {
    for (const fd of attempt(() => fs.readdirSync(`/proc/${pid}/fd`)) ?? []) {
      if (--descriptorsLeft < 0) return undefined;
      if (pid === self && fd === String(descriptor)) continue;
      if (attempt(() => fs.readlinkSync(`/proc/${pid}/fd/${fd}`)) !== file) continue;
      if (!/^lock:/m.test(attempt(() => fs.readFileSync(`/proc/${pid}/fdinfo/${fd}`, "utf8")) ?? "")) continue;
      return pid === self ? "this process" : describeProcess(pid);
    }
  }
  return undefined;
}

/** Names the program and its script. Other arguments can hold secrets, and errors end up in logs. */
function describeProcess(pid: string): string {
  const [program, ...rest] = (attempt(() => fs.readFileSync(`/proc/${pid}/cmdline`, "utf8")) ?? "").split("\0");
  const script = rest.find((argument) => /^[^-\s=][^\s=]*\.[cm]?[jt]sx?$/.test(argument));
  const name = [program, script ?? ""].map((path) => basename(path)).join(" ");
  const printable = name.replace(/\p{C}/gu, "?").slice(0, MAX_NAME_LENGTH).trim();
  return printable === "" ? `process ${pid}` : `process ${pid} (${printable})`;
}

/** Processes and descriptors come and go during the search, and most are not ours to see. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
