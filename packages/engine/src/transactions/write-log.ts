import { ByteBuffer } from "../base/byte-buffer.js";
import { getUint48, Region, setUint48 } from "../base/region.js";
import type { FramePool } from "../buffer/frame-pool.js";
import { ScratchFile } from "../buffer/scratch-file.js";

export const enum Operation {
  Put,
  Delete,
  DeleteRange,
  Drop,
  Declare,
  RaiseCounter,
  SetCounter,
  Splice,
}

/** One logged write: what was done to which tree or counter, with up to two byte strings and three whole numbers. */
export interface LoggedWrite {
  readonly operation: Operation;
  readonly name: string;
  readonly first?: Uint8Array | undefined;
  readonly second?: Uint8Array | undefined;
  readonly numbers?: readonly number[];
}

/** The same, as it is read back. Its buffers are reused for the next. */
export interface ReplayedWrite {
  readonly operation: Operation;
  readonly name: string;
  readonly first: ByteBuffer | undefined;
  readonly second: ByteBuffer | undefined;
  readonly numbers: readonly number[];
}

/** Lengths are stored plus one, so that zero is an absent string. The numbers follow, as doubles, and then the strings. */
const enum Field {
  Operation = 0,
  NumberCount = 1,
  Name = 2,
  FirstLength = 6,
  SecondLength = 12,
  End = 18,
}

const MAX_NUMBERS = 3;
const MAX_TAIL_BYTES = 64 << 10;

/** A concurrent transaction's writes in order, kept so that they can be done again on a newer version. */
export class WriteLog {
  private readonly names = new Map<string, number>();
  /** The newest bytes. Older ones are in `file`, which lives in the page cache and spills with it. */
  private readonly tail = new ByteBuffer(64);
  private file: ScratchFile | undefined = undefined;

  constructor(private readonly pool: FramePool) {}

  get size(): number {
    return (this.file?.size ?? 0) + this.tail.length;
  }

  add({ operation, name, first, second, numbers = [] }: LoggedWrite): void {
    const { tail, names } = this;
    if (!names.has(name)) names.set(name, names.size);
    const { view } = tail.reserve(Field.End + 8 * numbers.length);
    view.setUint8(tail.length + Field.Operation, operation);
    view.setUint8(tail.length + Field.NumberCount, numbers.length);
    view.setUint32(tail.length + Field.Name, names.get(name) ?? 0, true);
    setUint48(view, tail.length + Field.FirstLength, first === undefined ? 0 : first.length + 1);
    setUint48(view, tail.length + Field.SecondLength, second === undefined ? 0 : second.length + 1);
    tail.length += Field.End;
    for (const number of numbers) {
      view.setFloat64(tail.length, number, true);
      tail.length += 8;
    }
    if (first !== undefined) this.append(first);
    if (second !== undefined) this.append(second);
  }

  /** Forgets what was added since the log had this size. */
  truncate(size: number): void {
    this.file?.truncate(size);
    this.tail.length = size - (this.file?.size ?? 0);
  }

  *writes(): Generator<ReplayedWrite> {
    const names = [...this.names.keys()];
    const header = new Region(new Uint8Array(Field.End + 8 * MAX_NUMBERS));
    const buffers = [new ByteBuffer(64), new ByteBuffer(64)];
    if (this.file !== undefined) this.spill();
    let position = 0;
    const take = (into: Uint8Array): void => {
      if (this.file !== undefined) this.file.read(position, into);
      else into.set(this.tail.region.bytes.subarray(position, position + into.length));
      position += into.length;
    };
    const takeString = (buffer: ByteBuffer, lengthField: Field): ByteBuffer | undefined => {
      const length = getUint48(header.view, lengthField) - 1;
      if (length < 0) return undefined;
      buffer.reset().reserve(length);
      buffer.length = length;
      take(buffer.subarray());
      return buffer;
    };
    while (position < this.size) {
      take(header.bytes.subarray(0, Field.End));
      const numberCount = header.bytes[Field.NumberCount];
      take(header.bytes.subarray(Field.End, Field.End + 8 * numberCount));
      const numbers: number[] = [];
      for (let at = 0; at < numberCount; at++) numbers.push(header.view.getFloat64(Field.End + 8 * at, true));
      yield {
        operation: header.bytes[Field.Operation],
        name: names[header.view.getUint32(Field.Name, true)],
        numbers,
        first: takeString(buffers[0], Field.FirstLength),
        second: takeString(buffers[1], Field.SecondLength),
      };
    }
  }

  close(): void {
    this.file?.close();
  }

  private append(bytes: Uint8Array): void {
    if (this.tail.length + bytes.length <= MAX_TAIL_BYTES) this.tail.append(bytes);
    else this.spill().append(bytes);
  }

  private spill(): ScratchFile {
    this.file ??= new ScratchFile(this.pool);
    this.file.append(this.tail.subarray());
    this.tail.reset();
    return this.file;
  }
}
