import fs from "node:fs";

/** The same text for every path and descriptor of one file. Inode numbers can need all of 64 bits. */
export function identityOf({ dev, ino }: fs.BigIntStats): string {
  return `${dev}:${ino}`;
}

/** The identity of an open file. */
export function identityOfOpen(descriptor: number): string {
  return identityOf(fs.fstatSync(descriptor, { bigint: true }));
}

/**
 * A second descriptor of an open file, which shares neither locks nor reported errors with the first. `undefined` if
 * `path` cannot be opened, or no longer names that file.
 */
export function openAgain(path: string, descriptor: number, flags: number): number | undefined {
  let second: number | undefined;
  try {
    second = fs.openSync(path, flags | (fs.constants.O_NONBLOCK ?? 0));
    if (identityOfOpen(second) === identityOfOpen(descriptor)) return second;
  } catch {
    // The caller has a way to do without.
  }
  if (second !== undefined) fs.closeSync(second);
  return undefined;
}
