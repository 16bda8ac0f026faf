import { copyBytes, Region } from "../base/region.js";
import type { FramePool } from "../buffer/frame-pool.js";
import { startOf } from "../buffer/page-ref.js";
import { PageSet } from "../buffer/page-set.js";
import type { SortedCells } from "./cell-batch.js";
import { cellBytesOf, compareCells } from "./node-layout.js";

/** A page of a run holds, after the header of any page, whole cells, end to end. */
const enum RunField {
  /** u32: where the last cell ends. */
  End = 16,
  Cells = 20,
}

/** Sorted batches that wait to be merged. They live in the page cache, and spill like any other pages. */
export class SortedRuns {
  private readonly pages: PageSet;
  /** Each run's first page, and then the page after the last run. */
  private starts = [0];

  constructor(private readonly pool: FramePool) {
    this.pages = new PageSet(pool);
  }

  get count(): number {
    return this.starts.length - 1;
  }

  /** Copies the cells, of which there must be some. */
  add(cells: SortedCells): void {
    const { pool, pages } = this;
    let page = this.starts[this.count];
    for (let more = cells.next(); more; page++) {
      const ref = pages.add(page);
      const region = pool.regionOf(ref);
      let end: number = RunField.Cells;
      for (; more; more = cells.next()) {
        const size = cellBytesOf(cells.region.view, cells.cell);
        if (end + size > pool.pageSize) break;
        copyBytes(cells.region, cells.cell, region, startOf(ref) + end, size);
        end += size;
      }
      region.view.setUint32(startOf(ref) + RunField.End, end, true);
    }
    this.starts.push(page);
  }

  /** All the runs as one. Each page is freed as it is read, so the tree that takes the cells gets the same memory. */
  merged(): SortedCells {
    return new RunMerge(this.pages, this.starts, this.pool.pageSize);
  }

  clear(): void {
    this.pages.clear();
    this.starts = [0];
  }
}

/** A run that has no cell left. */
const SPENT = -1;

/** A tournament among the runs' next cells, in which each step replays only the last winner's matches. */
class RunMerge implements SortedCells {
  /** A copy of each run's current page. */
  readonly region: Region;
  cell = 0;
  readonly cameInOrder = false;
  /** By run: its current cell in `region`, and its next page. */
  private readonly cells: Int32Array;
  private readonly nextPages: Int32Array;
  /** Match `n` is between the winners of matches `2n` and `2n + 1`; the runs themselves follow the last match. */
  private readonly winners: Int32Array;
  private hasStarted = false;

  constructor(
    private readonly pages: PageSet,
    private readonly starts: readonly number[],
    private readonly pageSize: number,
  ) {
    const count = starts.length - 1;
    this.region = new Region(new Uint8Array(count * pageSize));
    this.cells = new Int32Array(count);
    this.nextPages = Int32Array.from(starts);
    this.winners = new Int32Array(2 * count);
    for (let run = 0; run < count; run++) {
      this.turnPage(run);
      this.winners[count + run] = run;
    }
    for (let match = count - 1; match > 0; match--) this.play(match);
  }

  next(): boolean {
    if (this.hasStarted) this.advance(this.winners[1]);
    this.hasStarted = true;
    this.cell = this.cells[this.winners[1]];
    return this.cell !== SPENT;
  }

  private advance(run: number): void {
    const { view } = this.region;
    const page = run * this.pageSize;
    this.cells[run] += cellBytesOf(view, this.cells[run]);
    if (this.cells[run] === page + view.getUint32(page + RunField.End, true)) this.turnPage(run);
    for (let match = (this.cells.length + run) >> 1; match > 0; match >>= 1) this.play(match);
  }

  private turnPage(run: number): void {
    const { pages, pageSize } = this;
    const page = this.nextPages[run]++;
    if (page === this.starts[run + 1]) {
      this.cells[run] = SPENT;
      return;
    }
    pages.peek(page, (_, { bytes }, start) =>
      this.region.bytes.set(bytes.subarray(start, start + pageSize), run * pageSize),
    );
    pages.delete(page);
    this.cells[run] = run * pageSize + RunField.Cells;
  }

  /** Between equal keys the earlier run wins. */
  private play(match: number): void {
    const { winners, cells } = this;
    const { view } = this.region;
    const a = winners[2 * match];
    const b = winners[2 * match + 1];
    if (cells[a] === SPENT || cells[b] === SPENT) winners[match] = cells[a] === SPENT ? b : a;
    else winners[match] = (compareCells(view, cells[a], view, cells[b]) || a - b) < 0 ? a : b;
  }
}
