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
  /** Set once it has been handed to the garbage collector. */
  release?: () => void;
}

/**
 * One for all stores: in Node 20, finalizers can stop for good once a registry is collected with work pending. It holds
 * each release weakly, so that it keeps no abandoned store alive.
 */
const forgotten = new FinalizationRegistry<WeakRef<() => void>>((release) => release.deref()?.());

/**
 * The frozen states that iterators read. All that start between two commits share one, which is handed to the garbage
 * collector only if some are still open at the next commit. So an iterator that ends in time costs a counter.
 */
export class SharedSnapshots {
  private present: Shared | undefined = undefined;
  /** Keeps the releases that are still due alive. */
  private readonly releases = new Set<() => void>();

  constructor(private readonly source: VersionSource) {}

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
    else {
      present.release = this.releaseOf(present.version);
      forgotten.register(present.state, new WeakRef(present.release), present);
    }
  }

  unpin(shared: Shared): void {
    if (--shared.pins > 0 || shared === this.present) return;
    forgotten.unregister(shared);
    shared.release?.();
  }

  private releaseOf(version: Version): () => void {
    const release = () => {
      this.releases.delete(release);
      this.source.release(version);
    };
    this.releases.add(release);
    return release;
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
