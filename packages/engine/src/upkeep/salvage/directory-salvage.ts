import { ByteBuffer } from "../../base/byte-buffer.js";
import { preview } from "../../base/faults.js";
import { getUint48 } from "../../base/region.js";
import { encodeKey, type Key } from "../../encoding/keys.js";
import { type FileDirectory, FileEntry } from "../../tree/file-directory.js";
import { cellAt, keyLengthOf, Weighing } from "../../tree/node-layout.js";
import type { StoredValue } from "../../tree/ordered-tree.js";
import { EntryCopier } from "../copy-store.js";
import { FileSalvage, type Hole } from "./file-salvage.js";
import { anyKeyIn, keyFromText, LOST_AND_FOUND } from "./found-keys.js";
import type { PageCensus } from "./page-census.js";
import { describeLosses, type RepairReport, reportOn, type SalvageReport } from "./repair-report.js";
import { salvageTree } from "./tree-salvage.js";

/** Copies the data files to a new directory, and adds a line to `problems` for each loss. */
export class DirectorySalvage {
  private readonly holes: RepairReport["files"]["holes"] = [];
  private readonly copier = new EntryCopier();
  private readonly files: FileSalvage;
  /** The keys of the files with holes, by their roots. */
  private readonly holedFiles = new Map<number, Key>();

  constructor(
    private readonly census: PageCensus,
    private readonly directory: FileDirectory,
    private readonly problems: string[],
  ) {
    this.files = new FileSalvage(census, directory);
  }

  /** `root` is that of the old directory. There was none without it, unless it `mayBeUnlisted`. */
  run(root: number | undefined, mayBeUnlisted: boolean): RepairReport["files"] {
    const { holes } = this;
    const report = this.copyFiles(root);
    if (holes.length > 0 || report.lostRanges.length > 0 || mayBeUnlisted) this.copyStrayFiles();
    return { ...report, holes };
  }

  private copyFiles(root: number | undefined): SalvageReport {
    if (root === undefined) return { recovered: 0, lostRanges: [], lostKeys: [] };
    const outcome = salvageTree(this.census, root, Weighing.ByValue, (key, value) => this.copyFile(key, value));
    const report = reportOn(outcome, keyFromText);
    for (const line of describeLosses("data files", "bytes", report)) this.problems.push(line);
    return report;
  }

  private copyFile(key: ByteBuffer, entry: StoredValue): boolean {
    const { valueRegion, valueStart, valueEnd } = entry;
    const size = getUint48(valueRegion.view, valueStart + FileEntry.Size);
    if (size === 0 || valueEnd - valueStart < FileEntry.Bytes || this.directory.size(key) > 0) return false;
    const root = valueRegion.view.getUint32(valueStart + FileEntry.Root, true);
    if (root === 0) {
      return valueEnd - valueStart === FileEntry.Bytes + size && this.copier.put(this.directory.tree, key, entry);
    }
    this.noteHoles(root, anyKeyIn(key), this.files.copy(root, size, key));
    return true;
  }

  private noteHoles(root: number, key: Key, holes: readonly Hole[]): void {
    for (const { position, length } of holes) {
      this.holedFiles.set(root, key);
      this.holes.push({ key, position, length });
      this.problems.push(
        `data file ${preview(key)}: bytes lost: ${length}, at position ${position}; they are now zeros`,
      );
    }
  }

  /** Keeps the files that have lost their keys, and the leaves that have lost their places in a file. */
  private copyStrayFiles(): void {
    const { census, files, problems } = this;
    const leaf = census.pages.newPage();
    const encoded = new ByteBuffer();
    let number = 0;
    const freeKey = (): Key => {
      do encodeKey([LOST_AND_FOUND, ++number], encoded);
      while (this.directory.size(encoded) > 0);
      return [LOST_AND_FOUND, number];
    };
    for (const [root, leaves] of census.leftoverLeaves()) {
      const isChunks = census.peek(leaves[0], { root, weighing: Weighing.ByValue }, leaf);
      if (!isChunks || keyLengthOf(leaf.view, cellAt(leaf.view, 0, 0)) > 0) continue;
      const size = this.holedFiles.has(root) ? undefined : files.sizeAt(root);
      if (size !== undefined) {
        const key = freeKey();
        problems.push(`data file ${preview(key)}: is a file that has lost its key`);
        this.noteHoles(root, key, files.copy(root, size, encoded));
      }
      const key = freeKey();
      if (files.copyLeaves(root, leaves, encoded) === 0) {
        number--;
        continue;
      }
      const origin = this.holedFiles.has(root) ? `data file ${preview(this.holedFiles.get(root))}` : "some data file";
      problems.push(`data file ${preview(key)}: holds parts of ${origin} whose positions are lost`);
    }
  }
}
