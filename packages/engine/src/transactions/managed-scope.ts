import { ScratchFile } from "../buffer/scratch-file.js";
import type { ChangedKeys } from "./scope.js";
import type { StatePin, StoreScope } from "./store-scope.js";
import type { StoreState } from "./store-state.js";
import type { TransactionManager } from "./transaction-manager.js";

/** What the three kinds of scope do alike. */
export abstract class ManagedScope implements StoreScope {
  constructor(readonly store: TransactionManager) {}

  get storeName(): string {
    return this.store.storeName;
  }

  get memoryBudget(): number {
    return this.store.options.memoryBudget;
  }

  get writable(): boolean {
    return this.store.pager.isWritable;
  }

  abstract read(): StoreState;
  abstract write<T>(step: (state: StoreState) => T): T;
  abstract transact<T>(steps: (state: StoreState) => T): T;
  abstract pin(): StatePin;
  abstract freeze(): StatePin;

  atomically<T>(steps: (state: StoreState) => T): T {
    this.assertWritable();
    return this.transact(steps);
  }

  watch(treeName: string, listener: (keys: ChangedKeys) => void): () => void {
    this.read();
    return this.store.feed.watch(treeName, listener);
  }

  createScratchFile(): ScratchFile {
    this.store.lifetime.assertOpen();
    return new ScratchFile(this.store.pager.pool);
  }

  protected assertWritable(): void {
    this.read();
    this.store.pager.journal.assertWritable();
  }
}
