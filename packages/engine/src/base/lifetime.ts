import { StoreClosedError } from "@keelstore/api";

/** The span in which a handle may be used. It also ends with the store's. */
export class Lifetime {
  private ending: string | undefined = undefined;
  private readonly store: Lifetime;

  constructor(
    private readonly storeName: string,
    store?: Lifetime,
  ) {
    this.store = store ?? this;
  }

  get isOver(): boolean {
    return this.ending !== undefined || this.store.ending !== undefined;
  }

  /** `how` completes the error that later use gets, as in "the snapshot is closed". */
  end(how: string): void {
    this.ending ??= how;
  }

  assertOpen(): void {
    if (this.isOver) throw new StoreClosedError(`${this.storeName}: ${this.ending ?? this.store.ending}`);
  }
}
