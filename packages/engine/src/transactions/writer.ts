import { isKeelstoreError } from "@keelstore/api";
import { fault } from "../base/faults.js";
import type { PageView } from "../buffer/page-view.js";
import { SavepointPages } from "../buffer/savepoint-pages.js";
import type { StepGuard } from "./state-tree.js";
import type { StatePin } from "./store-scope.js";
import { StoreState } from "./store-state.js";

/** A state with uncommitted changes. It keeps half-done steps from being seen or committed, and provides savepoints. */
export class Writer implements StepGuard {
  /** How many `step` and `savepoint` calls are running. */
  depth = 0;
  /** The state's `schemaEpoch` when it last had no uncommitted changes. */
  private settledEpoch = 0;
  /** Set by a step that failed after it had begun to write. Only a rollback clears it. */
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(
    readonly view: PageView,
    readonly state: StoreState,
  ) {
    state.guard = this;
  }

  /** The state, unless a step has left it half changed. */
  healthyState(): StoreState {
    if (this.failure === undefined) return this.state;
    const { error } = this.failure;
    const problem = `the transaction can only roll back, since a write failed part of the way through: ${error}`;
    throw fault(isKeelstoreError(error) ? error.code : "STORE_IO", this.view.pool.storeName, problem, error);
  }

  step<T>(step: (state: StoreState) => T): T {
    const state = this.healthyState();
    const { writeCount } = this.view;
    this.depth++;
    try {
      return step(state);
    } catch (error) {
      if (this.view.writeCount !== writeCount) this.failure ??= { error };
      throw error;
    } finally {
      this.depth--;
    }
  }

  countWrite(): void {
    this.view.writeCount++;
  }

  catchUp(work: () => void): void {
    const { writeCount } = this.view;
    this.step(() => {
      this.countWrite();
      work();
    });
    this.view.writeCount = writeCount;
  }

  /** Runs `steps`, and undoes them if they throw. */
  savepoint<T>(steps: (state: StoreState) => T): T {
    const { view, state } = this;
    this.step(flush);
    const { writeCount } = view;
    const { schemaEpoch } = state;
    const changeCount = state.changes.length;
    const logSize = state.recorder?.log.size ?? 0;
    this.depth++;
    try {
      return view.atomically(() => {
        const result = steps(state);
        this.healthyState();
        return result;
      });
    } catch (error) {
      view.writeCount = writeCount;
      state.recorder?.log.truncate(logSize);
      this.forget(changeCount, schemaEpoch);
      throw error;
    } finally {
      this.depth--;
    }
  }

  /** The state as it is now, whatever the transaction goes on to write. */
  freeze(): StatePin {
    const { view, state } = this;
    this.step(flush);
    const savepoint = view.savepoints.add(view.pageCount);
    return {
      state: new StoreState(state, new SavepointPages(view, savepoint), state.lifetime, state.recorder),
      release: () => view.savepoints.release(savepoint),
    };
  }

  /** Gets the pages ready to commit. */
  finish(): void {
    this.step(flush);
  }

  /** Whether the uncommitted changes may include the schema, or a tree's root. */
  get changesSchema(): boolean {
    return this.state.schemaEpoch !== this.settledEpoch;
  }

  /** The changes have been committed, or there were none. */
  settle(): void {
    this.view.rollback();
    this.settledEpoch = this.state.schemaEpoch;
  }

  /** Drops every change since the last commit. */
  rollback(): void {
    this.forget(0, this.settledEpoch);
    this.settle();
  }

  /** Moves on to a commit that was made through another view. */
  follow(schemaMayDiffer: boolean): void {
    this.state.invalidate(schemaMayDiffer);
    this.settle();
  }

  private forget(changeCount: number, schemaEpoch: number): void {
    this.failure = undefined;
    this.state.truncateChanges(changeCount);
    this.state.invalidate(this.state.schemaEpoch !== schemaEpoch);
  }
}

function flush(state: StoreState): void {
  state.flush();
}
