import { type Cell, cellBytes } from "../schema/cell.js";
import { ArrayStream, type Extent, RowFile, type RowStream } from "./row-file.js";
import type { Run } from "./run.js";

/** Rows of one width that are added and then read, any number of times. Past the memory budget they spill. */
export class Spool {
  private cells: Cell[] = [];
  private bytes = 0;
  private file: RowFile | undefined = undefined;
  private extent: Extent | undefined = undefined;

  constructor(
    private readonly run: Run,
    private readonly width: number,
  ) {}

  add(cells: readonly Cell[], at = 0): void {
    if (this.file !== undefined) {
      this.file.write(cells, at);
      return;
    }
    for (let place = at; place < at + this.width; place++) {
      this.cells.push(cells[place]);
      this.bytes += cellBytes(cells[place]);
    }
    if (this.bytes > this.run.memoryBudget) this.spill();
  }

  read(): RowStream {
    if (this.file === undefined) return new ArrayStream(this.cells, this.width);
    this.extent ??= this.file.endExtent();
    return this.file.read(this.extent);
  }

  /** Yields a copy of each row. */
  *[Symbol.iterator](): Generator<Cell[]> {
    for (const rows = this.read(); rows.next(); ) yield rows.cells.slice(rows.at, rows.at + this.width);
  }

  /** Empties the spool for new rows. */
  clear(): void {
    this.file?.close();
    this.file = undefined;
    this.extent = undefined;
    this.cells = [];
    this.bytes = 0;
  }

  private spill(): void {
    this.file = new RowFile(this.run.createScratchFile(), this.width);
    for (let at = 0; at < this.cells.length; at += this.width) this.file.write(this.cells, at);
    this.cells = [];
  }
}
