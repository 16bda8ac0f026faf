import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { LockMode } from "@keelstore/api";
import { hasCode } from "./durable-files.js";

const CLAIM_NAME = /^(shared|exclusive)\.([1-9]\d*)\./;

/**
 * A lock without native code: an empty file named after its mode and its process. Each contender files its claim first
 * and looks for rivals second, so two can never both win, though both may lose.
 */
export class Claim {
  private held: string | undefined;

  constructor(private readonly folder: string) {}

  tryLock(mode: LockMode): boolean {
    const name = `${mode}.${process.pid}.${randomUUID()}`;
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(join(this.folder, name), "");
    let granted = false;
    try {
      granted = !readdirSync(this.folder).some((other) => other !== name && this.excludes(other, mode));
    } finally {
      if (!granted) this.withdraw(name);
    }
    if (granted) {
      this.release();
      this.held = name;
    }
    return granted;
  }

  release(): void {
    if (this.held) this.withdraw(this.held);
    this.held = undefined;
  }

  /** Removes every trace of the lock, for a resource that is gone. */
  clear(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private excludes(other: string, mode: LockMode): boolean {
    const match = CLAIM_NAME.exec(other);
    if (!match || other === this.held) return false;
    if (isRunning(Number(match[2]))) return mode === "exclusive" || match[1] === "exclusive";
    this.withdraw(other);
    return false;
  }

  private withdraw(name: string): void {
    rmSync(join(this.folder, name), { force: true });
  }
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 is not delivered: it only asks whether the process exists.
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return !hasCode(error, "ESRCH");
  }
}
