import { ByteBuffer } from "../base/byte-buffer.js";
import { encodeRange, type KeyBounds } from "../encoding/key-range.js";
import { encodeKey } from "../encoding/keys.js";
import type { NamedTree, State } from "../transactions/scope.js";
import { Hint, type KeyRange } from "../tree/ordered-tree.js";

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
  /** For each map, how to stop each of its listeners. */
  readonly listeners = new Map<string, Map<unknown, () => void>>();
  private readonly plainKey = new ByteBuffer();
  private idleBounds: readonly [ByteBuffer, ByteBuffer] | undefined = undefined;
  private idleWrite: PendingWrite | undefined = undefined;

  /** The bytes of a key, which are valid until the user's code next runs. */
  encodeKey(key: unknown): ByteBuffer {
    if (typeof key === "object") return this.encodeObjectKey(key);
    encodeKey(key, this.plainKey);
    return this.plainKey;
  }

  /** The same for the bounds of a range. */
  encodeRange(bounds: KeyBounds<unknown>): KeyRange {
    const buffers = this.takeBounds();
    const range = encodeRange(bounds, buffers[0], buffers[1]);
    this.idleBounds = buffers;
    return range;
  }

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

  private encodeObjectKey(key: unknown): ByteBuffer {
    const buffers = this.takeBounds();
    encodeKey(key, buffers[0]);
    this.idleBounds = buffers;
    return buffers[0];
  }

  /** An array can have getters or be a proxy. If reading it calls the store, that call gets other buffers. */
  private takeBounds(): readonly [ByteBuffer, ByteBuffer] {
    const buffers = this.idleBounds ?? [new ByteBuffer(), new ByteBuffer()];
    this.idleBounds = undefined;
    return buffers;
  }
}
