import fs from "node:fs";
import { systemCode } from "./system-error.js";

/** The owner can always use a new file, even one modelled on a store that was made read-only. */
export const OWNER_READ_WRITE = 0o600;

/** What a new file is given. */
export interface Permissions {
  readonly mode: number;
  /** Whether the umask may take bits away. It must not, for a store that a group shares. */
  readonly obeysUmask: boolean;
  readonly owner?: { readonly uid: number; readonly gid: number };
}

/** What the existing files among `paths` all allow, or `undefined` if there is none. */
export function permissionsOf(paths: readonly string[]): Permissions | undefined {
  const files = paths.flatMap((path) => {
    try {
      const stats = fs.statSync(path, { throwIfNoEntry: false });
      return stats?.isFile() ? [stats] : [];
    } catch {
      // Whatever is wrong with the path is reported when it is opened.
      return [];
    }
  });
  if (files.length === 0) return undefined;
  const mode = files.reduce((common, file) => common & file.mode, 0o666) | OWNER_READ_WRITE;
  return { mode, obeysUmask: false, owner: files[0] };
}

/** Opens a file that was missing a moment ago. It never has more than `permissions`, not even for an instant. */
export function createFile(path: string, flags: number, permissions: Permissions | undefined): number {
  const { O_CREAT, O_EXCL } = fs.constants;
  if (permissions === undefined || permissions.obeysUmask) return fs.openSync(path, flags | O_CREAT, permissions?.mode);
  let descriptor: number;
  try {
    descriptor = fs.openSync(path, flags | O_CREAT | O_EXCL, permissions.mode);
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw error;
    // Another opener was first, or the path is a link to a file that is yet to be made.
    return fs.openSync(path, flags | O_CREAT, permissions.mode);
  }
  const { mode, owner } = permissions;
  // A file that root made for somebody else's store would lock its owner out.
  if (owner !== undefined)
    ifPossible(() => fs.fchownSync(descriptor, process.geteuid?.() === 0 ? owner.uid : -1, owner.gid));
  ifPossible(() => fs.fchmodSync(descriptor, mode));
  return descriptor;
}

/** Makes a directory, unless it exists, that can be entered by whoever may read its files. */
export function createDirectory(path: string, permissions: Permissions | undefined): void {
  const mode = permissions && permissions.mode | ((permissions.mode & 0o444) >> 2);
  const isNew = fs.mkdirSync(path, { recursive: true, mode }) !== undefined;
  if (!isNew || mode === undefined || permissions?.obeysUmask) return;
  // The set-group-ID bit comes from the parent, and stays.
  ifPossible(() => fs.chmodSync(path, (fs.statSync(path).mode & 0o7000) | mode));
}

/** Some file systems have no owners or modes, and a user may not be in the store's group. */
function ifPossible(change: () => void): void {
  try {
    change();
  } catch {
    // The file keeps what it was created with.
  }
}
