/** Something whose changes can be made durable, by blocking or in the background. */
export interface Syncable {
  sync(): void;
  syncAsync(): Promise<void>;
}

/**
 * Disk work that is written once, and run either at once or in the background. It yields what must be synced before it
 * goes on, or nothing where the event loop may have a turn. A failed sync is thrown into it.
 */
export type Steps<Result = void> = Generator<Syncable | undefined, Result, void>;

/** Runs `steps` to their end, blocking for each sync. `pending` is what they yielded last, if they have begun. */
export function runSteps(steps: Steps, pending?: Syncable): void {
  for (let wanted = pending; ; ) {
    let failure: { readonly error: unknown } | undefined;
    try {
      wanted?.sync();
    } catch (error) {
      failure = { error };
    }
    const next = failure ? steps.throw(failure.error) : steps.next();
    if (next.done) return;
    wanted = next.value;
  }
}
