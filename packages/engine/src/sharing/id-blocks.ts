import type { IdSource } from "../transactions/state-counters.js";
import type { StoreState } from "../transactions/store-state.js";

const MAX_BLOCK = 1024;

interface Block {
  next: number;
  readonly last: number;
  readonly size: number;
}

/**
 * Numbers that this member has set aside by raising their counters, so that transactions from `begin` in different
 * processes neither draw the same ones nor conflict over them. Blocks double while they get used up.
 */
export class IdBlocks implements IdSource {
  private readonly blocks = new Map<string, Block>();

  /** `commit` runs steps as a small commit of their own, or returns `undefined` if it cannot now. */
  constructor(private readonly commit: (steps: (state: StoreState) => Block) => Block | undefined) {}

  reserve(counter: string, after: number): number | undefined {
    let block = this.blocks.get(counter);
    if (block === undefined || Math.max(block.next, after + 1) > block.last) {
      const size = block !== undefined && after === block.last ? Math.min(2 * block.size, MAX_BLOCK) : 1;
      block = this.commit((state) => {
        const next = Math.max(state.counter(counter), after) + 1;
        const last = Math.min(next + size - 1, Number.MAX_SAFE_INTEGER);
        state.raiseCounter(counter, last);
        return { next, last, size };
      });
      if (block === undefined) return undefined;
      this.blocks.set(counter, block);
    }
    const number = Math.max(block.next, after + 1);
    block.next = number + 1;
    return number;
  }

  /** A change of the schema may have set a counter back. */
  clear(): void {
    if (this.blocks.size > 0) this.blocks.clear();
  }
}
