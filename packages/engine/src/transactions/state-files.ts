import type { ByteBuffer } from "../base/byte-buffer.js";
import type { Region } from "../base/region.js";
import { FileDirectory } from "../tree/file-directory.js";
import type { KeyRange } from "../tree/ordered-tree.js";
import type { Recorder } from "./recorder.js";
import type { StateTree } from "./state-tree.js";
import { Operation } from "./write-log.js";

/** The data files of one state. For validation each file is one key. */
export class StateFiles {
  private readonly directory: FileDirectory;

  constructor(
    private readonly tree: StateTree,
    private readonly recorder: Recorder | undefined,
  ) {
    this.directory = new FileDirectory(tree.tree);
  }

  /** The directory, for reading one file. */
  file(key: ByteBuffer): FileDirectory {
    this.recorder?.readKey(this.tree.name, key);
    return this.directory;
  }

  /** The directory, for reading any of the files in a range. */
  range(range: KeyRange): FileDirectory {
    this.recorder?.readRange(this.tree.name, range);
    return this.directory;
  }

  /** Replaces `removed` bytes at `position` with the first `length` bytes of `source`, or with that many zeros. */
  splice(key: ByteBuffer, position: number, removed: number, source: Region | undefined, length: number): void {
    if (removed === 0 && length === 0) return;
    this.file(key).splice(key, position, removed, source, length);
    this.recorder?.log.add({
      operation: Operation.Splice,
      name: this.tree.name,
      first: key.subarray(),
      second: source?.bytes.subarray(0, length),
      numbers: [position, removed, length],
    });
    this.tree.noteWrite(key);
  }

  /** This is no read: it returns nothing of the file. */
  prefetch(key: ByteBuffer, maxPages: number): number {
    return this.directory.prefetch(key, maxPages);
  }
}
