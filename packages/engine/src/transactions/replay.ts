import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../base/byte-buffer.js";
import { keyText } from "../encoding/key-text.js";
import { TreeName } from "./catalog.js";
import type { Overlap } from "./key-set.js";
import type { StoreState } from "./store-state.js";
import { Operation, type ReplayedWrite, type WriteLog } from "./write-log.js";

const EMPTY = new ByteBuffer(0);

/**
 * Does a transaction's writes again, on a newer state in which nothing that it read has changed. A declaration is no
 * read, so it can still find another in its place: this then stops, and returns its key.
 */
export function replay(log: WriteLog, state: StoreState): Overlap | undefined {
  for (const write of log.writes()) {
    try {
      redo(write, state);
    } catch (error) {
      if (write.operation !== Operation.Declare || !isKeelstoreError(error, "CONFLICT")) throw error;
      return { tree: write.name, key: keyText(write.first ?? EMPTY) };
    }
  }
  return undefined;
}

function redo({ operation, name, first, second, numbers }: ReplayedWrite, state: StoreState): unknown {
  const tree = () => (name === TreeName.Schema ? state.schema : state.tree(name));
  const key = first ?? EMPTY;
  switch (operation) {
    case Operation.Put:
      return tree().putLater(key, second ?? EMPTY, numbers[0]);
    case Operation.Delete:
      return tree().delete(key);
    case Operation.DeleteRange:
      return tree().deleteRange({ low: first, high: second });
    case Operation.Drop:
      return tree().drop();
    case Operation.Declare:
      return state.schema.declare(key, second ?? EMPTY);
    case Operation.RaiseCounter:
      return state.raiseCounter(name, numbers[0]);
    case Operation.SetCounter:
      return state.setCounter(name, numbers[0]);
    case Operation.Splice:
      return state.files.splice(key, numbers[0], numbers[1], second?.region, numbers[2]);
  }
}
