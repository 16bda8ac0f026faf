import { ByteBuffer } from "../base/byte-buffer.js";
import type { NamedTree, State } from "../transactions/scope.js";
import { Hint } from "../tree/ordered-tree.js";

type TreeFinder = (state: State) => NamedTree;

/** One encoded entry on its way to a tree. The step is bound once, so that a write makes no closure. */
export class PendingWrite {
  readonly key = new ByteBuffer();
  readonly value = new ByteBuffer();
  hints = Hint.None;

  constructor(public treeIn: TreeFinder) {}

  readonly put = (state: State): void => this.treeIn(state).putLater(this.key, this.value, this.hints);
}

/** What the map handles of one store share. */
export class MapContext {
  /** For calls that run none of the user's code between encoding and use. */
  readonly key = new ByteBuffer();
  readonly low = new ByteBuffer();
  readonly high = new ByteBuffer();
  /** For each map, how to stop each of its listeners. */
  readonly listeners = new Map<string, Map<unknown, () => void>>();
  private idleWrite: PendingWrite | undefined = undefined;

  /** Encoding a value can run the user's code, which may write too; it then gets other buffers. */
  takeWrite(treeIn: TreeFinder): PendingWrite {
    const write = this.idleWrite ?? new PendingWrite(treeIn);
    write.treeIn = treeIn;
    this.idleWrite = undefined;
    return write;
  }

  giveBack(write: PendingWrite): void {
    write.value.reset();
    this.idleWrite = write;
  }
}
