import fs from "node:fs";
import { dirname } from "node:path";
import { createDirectory, type Permissions } from "./permissions.js";
import { systemCode, systemError } from "./system-error.js";

/** What a file system answers when it has no way to sync a directory. */
const CANNOT_SYNC = new Set(["EINVAL", "ENOTSUP", "ENOSYS"]);
/** A directory that is out of this user's reach is not one that this user's killed process made. */
const OUT_OF_REACH = new Set(["EACCES", "EPERM", "EROFS"]);

/** The directory of a store, and what is known about the durability of its entries. */
export class Directory {
  readonly path: string;
  /** Numbers the syncs. One covers the entries that existed when it started. */
  syncsStarted = 0;
  private newestFinishedSync = 0;
  /** False at first even if the directory exists: a killed process may have made it and never synced its parents. */
  private parentsAreSynced = false;

  constructor(path: string) {
    this.path = path;
  }

  /** Creates the directory and its missing parents, durably. `permissions` are those of the files to come. */
  create(permissions: Permissions | undefined): void {
    try {
      fs.mkdirSync(dirname(this.path), { recursive: true });
      createDirectory(this.path, permissions);
      this.parentsAreSynced = false;
      this.syncParents();
    } catch (error) {
      throw systemError("create the directory", this.path, error);
    }
  }

  /** Whether a sync has started and finished since `syncsStarted` had this value. */
  isSyncedSince(syncsStarted: number): boolean {
    return this.newestFinishedSync > syncsStarted;
  }

  /** Makes the directory's entries, and the way to it, durable. */
  sync(): void {
    const number = ++this.syncsStarted;
    try {
      syncDirectory(this.path);
      if (!this.parentsAreSynced) this.syncParents();
    } catch (error) {
      throw systemError("sync the directory", this.path, error);
    }
    this.newestFinishedSync = number;
  }

  /** `sync` without blocking. */
  async syncAsync(): Promise<void> {
    const number = ++this.syncsStarted;
    try {
      await syncDirectoryAsync(this.path);
      if (!this.parentsAreSynced) {
        for (const parent of this.parents()) await syncDirectoryAsync(parent).catch(ignoreOutOfReach);
        this.parentsAreSynced = true;
      }
    } catch (error) {
      throw systemError("sync the directory", this.path, error);
    }
    this.newestFinishedSync = Math.max(this.newestFinishedSync, number);
  }

  private syncParents(): void {
    for (const parent of this.parents()) {
      try {
        syncDirectory(parent);
      } catch (error) {
        ignoreOutOfReach(error);
      }
    }
    this.parentsAreSynced = true;
  }

  /** Goes up to the mount point: nothing above it was made along with the store. */
  private *parents(): Generator<string> {
    let child = fs.realpathSync.native(this.path);
    const device = fs.statSync(child).dev;
    for (let parent = dirname(child); parent !== child; child = parent, parent = dirname(parent)) {
      try {
        if (fs.statSync(parent).dev !== device) return;
        yield parent;
      } catch (error) {
        ignoreOutOfReach(error);
      }
    }
  }
}

function ignoreOutOfReach(error: unknown): void {
  if (!OUT_OF_REACH.has(systemCode(error))) throw error;
}

function syncDirectory(path: string): void {
  // Windows cannot flush a directory through Node.
  if (process.platform === "win32") return;
  const descriptor = fs.openSync(path, "r");
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    if (!CANNOT_SYNC.has(systemCode(error))) throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

async function syncDirectoryAsync(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const descriptor = fs.openSync(path, "r");
  try {
    await new Promise<void>((resolve, reject) => fs.fsync(descriptor, (error) => (error ? reject(error) : resolve())));
  } catch (error) {
    if (!CANNOT_SYNC.has(systemCode(error))) throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}
