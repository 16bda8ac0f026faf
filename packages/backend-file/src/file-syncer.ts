import fs from "node:fs";
import type { KeelstoreError } from "@keelstore/api";
import type { Directory } from "./directory.js";
import { openAgain } from "./file-identity.js";
import { systemError } from "./system-error.js";

/**
 * Syncs one writable file, from its opening to its closing.
 *
 * Linux reports a lost write once for each open file, so of two syncs at once on one descriptor, one could succeed
 * because the other took the error. Hence background syncs have a descriptor of their own, and run one at a time. For
 * the same reason a failure is kept: a second attempt would claim success.
 */
export class FileSyncer {
  private readonly path: string;
  private readonly descriptor: number;
  private readonly directory: Directory;
  /** Whoever created the file may have been killed before its entry was synced, so no earlier sync counts. */
  private readonly directorySyncsAtOpen: number;
  private backgroundDescriptor: number | undefined;
  private running: Promise<void> | undefined;
  /** The sync that starts after the running one. All who ask meanwhile share it. */
  private queued: Promise<void> | undefined;
  private failure: KeelstoreError | undefined;
  private closed = false;

  constructor(path: string, descriptor: number, directory: Directory) {
    this.path = path;
    this.descriptor = descriptor;
    this.directory = directory;
    this.directorySyncsAtOpen = directory.syncsStarted;
  }

  sync(): void {
    if (this.failure !== undefined) throw this.failure;
    try {
      fs.fdatasyncSync(this.descriptor);
      if (!this.directory.isSyncedSince(this.directorySyncsAtOpen)) this.directory.sync();
    } catch (error) {
      throw this.fail(error);
    }
  }

  async syncAsync(): Promise<void> {
    this.backgroundDescriptor ??= openAgain(this.path, this.descriptor, fs.constants.O_RDWR);
    const descriptor = this.backgroundDescriptor;
    // The file has lost its name, or the process is out of descriptors. Blocking is slower, and as safe.
    if (descriptor === undefined) return this.sync();
    if (this.queued !== undefined) return this.queued;
    if (this.running === undefined) return this.start(descriptor);
    const next = () => {
      this.queued = undefined;
      return this.start(descriptor);
    };
    this.queued = this.running.then(next, next);
    return this.queued;
  }

  /** Syncs that were asked for still run, and the last one closes their descriptor. */
  close(): void {
    this.closed = true;
    this.closeIfIdle();
  }

  private start(descriptor: number): Promise<void> {
    this.running = this.syncInBackground(descriptor).finally(() => {
      this.running = undefined;
      if (this.closed) this.closeIfIdle();
    });
    return this.running;
  }

  private async syncInBackground(descriptor: number): Promise<void> {
    if (this.failure !== undefined) throw this.failure;
    try {
      await new Promise<void>((resolve, reject) =>
        fs.fdatasync(descriptor, (error) => (error ? reject(error) : resolve())),
      );
      if (!this.directory.isSyncedSince(this.directorySyncsAtOpen)) await this.directory.syncAsync();
    } catch (error) {
      this.fail(error);
    }
    // A blocking sync may have failed meanwhile.
    if (this.failure !== undefined) throw this.failure;
  }

  private fail(error: unknown): KeelstoreError {
    this.failure ??= systemError("sync", this.path, error);
    return this.failure;
  }

  private closeIfIdle(): void {
    if (this.backgroundDescriptor === undefined || this.running !== undefined || this.queued !== undefined) return;
    try {
      fs.closeSync(this.backgroundDescriptor);
    } catch {
      // Nothing was written through it, and a close that fails has still closed.
    }
    this.backgroundDescriptor = undefined;
  }
}
