import type { Version } from "../buffer/version-chain.js";
import type { StatePin } from "./store-scope.js";
import type { StoreState } from "./store-state.js";

/** Holds and releases the versions under the snapshots. */
export interface VersionSource {
  hold(): Version;
  release(version: Version): void;
  stateAt(version: Version): StoreState;
}

interface Shared {
  readonly version: Version;
  readonly state: StoreState;
  pins: number;
}

/**
 * The frozen states that iterators read. All that start between two commits share one, which is handed to the garbage
 * collector only if some are still open at the next commit. So an iterator that ends in time costs a counter.
 */
export class SharedSnapshots {
  private present: Shared | undefined = undefined;
  private readonly forgotten: FinalizationRegistry<Version>;

  constructor(private readonly source: VersionSource) {
    this.forgotten = new FinalizationRegistry((version) => source.release(version));
  }

  pin(): StatePin {
    if (this.present === undefined) {
      const version = this.source.hold();
      this.present = { version, state: this.source.stateAt(version), pins: 0 };
    }
    this.present.pins++;
    return new SharedPin(this, this.present);
  }

  /** Later pins get a new state. Call this before each commit. */
  retire(): void {
    const { present } = this;
    if (present === undefined) return;
    this.present = undefined;
    if (present.pins === 0) this.source.release(present.version);
    else this.forgotten.register(present.state, present.version, present);
  }

  unpin(shared: Shared): void {
    if (--shared.pins > 0 || shared === this.present) return;
    this.forgotten.unregister(shared);
    this.source.release(shared.version);
  }
}

class SharedPin implements StatePin {
  private isHeld = true;

  constructor(
    private readonly owner: SharedSnapshots,
    private readonly shared: Shared,
  ) {}

  get state(): StoreState {
    return this.shared.state;
  }

  release(): void {
    if (this.isHeld) this.owner.unpin(this.shared);
    this.isHeld = false;
  }
}
