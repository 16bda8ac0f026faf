import type { ByteBuffer } from "../base/byte-buffer.js";
import { Region } from "../base/region.js";
import type { StateFiles } from "../transactions/state-files.js";
import type { StoreScope } from "../transactions/store-scope.js";

const COPY_BYTES = 256 << 10;

/** A place in a data file. */
export interface FilePlace {
  readonly files: StateFiles;
  readonly key: ByteBuffer;
  readonly position: number;
}

/** Inserts `length` bytes of `source` at `target`. Holes stay holes. The source must not change meanwhile. */
export function insertCopy(source: FilePlace, target: FilePlace, length: number): void {
  const directory = source.files.file(source.key);
  const buffer = new Region(new Uint8Array(Math.min(length, COPY_BYTES)));
  for (let done = 0; done < length; ) {
    const from = source.position + done;
    const hole = Math.min(length - done, directory.holeAt(source.key, from));
    const step = hole > 0 ? hole : directory.storedAt(source.key, from, Math.min(length - done, COPY_BYTES));
    if (hole === 0) directory.read(source.key, from, buffer, step);
    target.files.splice(target.key, target.position + done, 0, hole > 0 ? undefined : buffer, step);
    done += step;
  }
}

/** Runs `copy` as one statement of `target`. If the source shares its state, `copy` reads it as it was before. */
export function copyBetween<T>(
  source: StoreScope,
  target: StoreScope,
  copy: (from: StateFiles, to: StateFiles) => T,
): T {
  return target.atomically((state) => {
    const pin = source.read() === state ? source.freeze() : source.pin();
    try {
      return copy(pin.state.files, state.files);
    } finally {
      pin.release();
    }
  });
}
