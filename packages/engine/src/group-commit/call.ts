import { AsyncContext } from "../base/platform.js";
import type { SyncMode } from "../buffer/page-store.js";

/** What an asynchronous call does in its slice. */
export interface Work {
  /** Runs in a savepoint of the slice's transaction. */
  run(): unknown;
  /** May commit the work as a slice of its own, where that is cheaper. Returns whether it did. */
  commitAlone?(sync: SyncMode, isOnlyCall: boolean): boolean;
  /** The work will not be run, or has been rolled back with its slice. */
  discard?(): void;
}

/** One caller who waits: for its turn in a slice, and then for the sync that covers the slice. */
export class Call {
  /** The next in the queue. */
  next: Call | undefined = undefined;
  /** The commit that must be durable before the caller may hear the outcome. */
  commit = 0;
  private hasFailed = false;
  private outcome: unknown = undefined;
  private readonly context = new AsyncContext("Keelstore");

  constructor(
    readonly work: Work,
    private readonly resolve: (result: unknown) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  /** Runs `steps` in the caller's asynchronous context, and keeps their result or error for `settle`. */
  attempt(steps: (work: Work) => unknown): void {
    try {
      this.outcome = this.context.runInAsyncScope(steps, undefined, this.work);
    } catch (error) {
      this.hasFailed = true;
      this.outcome = error;
    }
  }

  settle(): void {
    if (this.hasFailed) this.reject(this.outcome);
    else this.resolve(this.outcome);
  }
}

/** Calls in order of arrival. A call is in one queue at a time. */
export class CallQueue {
  first: Call | undefined = undefined;
  last: Call | undefined = undefined;

  push(call: Call): void {
    if (this.last === undefined) this.first = call;
    else this.last.next = call;
    this.last = call;
  }

  shift(): Call | undefined {
    const call = this.first;
    if (call === undefined) return undefined;
    this.first = call.next;
    call.next = undefined;
    if (this.first === undefined) this.last = undefined;
    return call;
  }
}
