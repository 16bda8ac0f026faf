import { AbstractSnapshot } from "abstract-level";
import type { Frozen } from "./session.js";

// Its declaration leaves out the constructor's parameter.
const Base: new (options: object) => AbstractSnapshot = AbstractSnapshot;

/** An explicit snapshot, which the database closes if its user does not. */
export class LevelSnapshot extends Base {
  constructor(
    readonly frozen: Frozen,
    options: object,
  ) {
    super(options);
  }

  async _close(): Promise<void> {
    this.frozen.snapshot.close();
  }
}
