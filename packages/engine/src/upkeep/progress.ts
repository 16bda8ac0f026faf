import { checkFunction, checkOptions } from "../base/options.js";

/** How far a long task has come, in bytes to get through. `done` never falls, and equals `total` only at the end. */
export interface Progress {
  readonly done: number;
  readonly total: number;
}

/** The options of `compact` and `backup`. */
export interface ProgressOptions {
  /** Called at the start, along the way, and just before the result takes effect. A throw cancels the task. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** The work between two reports, and between two turns of an asynchronous task. */
export const STEP_BYTES = 256 << 10;

/** Refuses options other than `onProgress` and the `others`. */
export function checkProgressOptions(subject: string, options: ProgressOptions, ...others: string[]): void {
  checkOptions(subject, options, ["onProgress", ...others]);
  if (options.onProgress !== undefined) checkFunction(subject, "onProgress", options.onProgress);
}

/** Adds up work, and reports it a step at a time. `total` may be an estimate. */
export class ProgressMeter {
  private done = 0;
  private nextReport = STEP_BYTES;

  constructor(
    private readonly total: number,
    private readonly onProgress: ProgressOptions["onProgress"],
  ) {
    this.report(0);
  }

  /** Returns whether that completed a step. */
  advance(bytes: number): boolean {
    this.done += bytes;
    if (this.done < this.nextReport) return false;
    this.nextReport = this.done + STEP_BYTES;
    this.report(Math.min(this.done, this.total - 1));
    return true;
  }

  finish(): void {
    this.report(this.total);
  }

  private report(done: number): void {
    const { onProgress, total } = this;
    onProgress?.({ done, total });
  }
}
