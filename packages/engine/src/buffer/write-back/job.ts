import { runSteps, type Steps, type Syncable } from "@keelstore/journal/internal";
import { nextTurn } from "../../base/platform.js";

type Failure = { readonly error: unknown };

/** Steps that run in the background, a turn at a time. A call that cannot wait takes them over with `finish`. */
export class Job {
  isDone = false;
  /** The sync that the steps have asked for, until it has succeeded. */
  private pending: Syncable | undefined = undefined;
  private isWaiting = false;
  private failure: Failure | undefined = undefined;
  private onFinish: (() => void) | undefined = undefined;

  constructor(private readonly steps: Steps) {}

  /** Runs the steps up to their next pause, and calls `wake` when they can go on. Throws what they throw. */
  advance(wake: () => void): void {
    if (this.isWaiting || this.isDone) return;
    this.pending = this.resume();
    if (this.pending === undefined) {
      wake();
      return;
    }
    const afterSync = (failure?: Failure): void => {
      if (!this.isDone) this.failure = failure;
      this.pending = undefined;
      this.isWaiting = false;
      wake();
    };
    this.isWaiting = true;
    this.pending.syncAsync().then(
      () => afterSync(),
      (error) => afterSync({ error }),
    );
  }

  /** Runs the rest at once. A sync that is in flight is made again, since there is no way to wait for it. */
  finish(): void {
    if (this.isDone) return;
    try {
      const pending = this.failure === undefined ? this.pending : this.resume();
      runSteps(this.steps, pending);
    } catch (error) {
      this.failure = { error };
      throw error;
    } finally {
      this.isDone = true;
      this.onFinish?.();
    }
  }

  /** The steps go no further. */
  abandon(): void {
    this.isDone = true;
  }

  /** Advances until the steps are done, here or by `finish`. */
  async runInBackground(): Promise<void> {
    while (!this.isDone) {
      await new Promise<void>((wake) => {
        this.onFinish = wake;
        this.advance(wake);
      });
      if (!this.isDone) await nextTurn();
    }
    if (this.failure !== undefined) throw this.failure.error;
  }

  private resume(): Syncable | undefined {
    const { failure, steps } = this;
    this.failure = undefined;
    // It stays set if the steps throw.
    this.isDone = true;
    const next = failure === undefined ? steps.next() : steps.throw(failure.error);
    this.isDone = next.done === true;
    return next.done ? undefined : next.value;
  }
}
