import type { LockMode } from "@keelstore/api";
import { tryLockFile, unlockFile } from "./file-lock.js";
import { findLockHolder } from "./lock-holder.js";

const REGISTRY = Symbol.for("keelstore.exclusiveFiles");
const host: typeof globalThis & { [REGISTRY]?: Set<string> } = globalThis;
host[REGISTRY] ??= new Set();
/** The files that this thread holds exclusively. Every copy of this package shares it, since hot reload makes copies. */
const exclusiveFiles = host[REGISTRY];

/** The lock of one open file. Without the system's locks, it still keeps a second writer in this thread out. */
export class AccessorLock {
  private held: LockMode | undefined;

  /** `identity` is the same for every opener of the file. */
  constructor(
    private readonly path: string,
    private readonly descriptor: number,
    private readonly identity: string,
    private readonly usesSystemLocks: boolean,
  ) {}

  tryTake(mode: LockMode): boolean {
    if (this.held === mode) return true;
    if (mode === "exclusive" && exclusiveFiles.has(this.identity)) return false;
    if (this.usesSystemLocks && !tryLockFile(this.path, this.descriptor, mode, this.held)) return false;
    this.note(mode);
    return true;
  }

  release(): void {
    if (this.held === undefined) return;
    if (this.usesSystemLocks) unlockFile(this.path, this.descriptor);
    this.note(undefined);
  }

  /** Call this before closing: a child forked just now has a copy of the descriptor, and would keep the lock. */
  releaseForGood(): void {
    try {
      this.release();
    } catch {
      // Closing the descriptor releases it too.
      this.note(undefined);
    }
  }

  /** Who else has the lock, if that can be known. */
  otherHolder(): string | undefined {
    if (this.held !== "exclusive" && exclusiveFiles.has(this.identity)) return "this process";
    return this.usesSystemLocks ? findLockHolder(this.descriptor) : undefined;
  }

  private note(mode: LockMode | undefined): void {
    if (this.held === "exclusive") exclusiveFiles.delete(this.identity);
    if (mode === "exclusive") exclusiveFiles.add(this.identity);
    this.held = mode;
  }
}
