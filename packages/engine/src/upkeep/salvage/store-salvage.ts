import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../../base/byte-buffer.js";
import { preview } from "../../base/faults.js";
import { getUint48 } from "../../base/region.js";
import { decodeKey, decodeKeyElements, encodeKey, type Key } from "../../encoding/keys.js";
import { listMaps, MAP_PREFIX, storedEncodingOf } from "../../maps/map-schema.js";
import { Catalog } from "../../tables/storage/catalog.js";
import { loadKey } from "../../tables/storage/row-keys.js";
import { FixedRoot, nameKey, TreeName } from "../../transactions/catalog.js";
import type { StoreState } from "../../transactions/store-state.js";
import { FileDirectory, FileEntry } from "../../tree/file-directory.js";
import { cellAt, keyLengthOf, Weighing } from "../../tree/node-layout.js";
import { Hint, MAX_KEY_BYTES, type StoredValue } from "../../tree/ordered-tree.js";
import { EntryCopier } from "../copy-store.js";
import type { DraftStore } from "../draft-store.js";
import { FileSalvage, type Hole } from "./file-salvage.js";
import type { PageCensus } from "./page-census.js";
import { describeLosses, type RepairReport, reportOn, type SalvageReport } from "./repair-report.js";
import { salvageCatalog, salvageSchema } from "./store-lists.js";
import { countLostRows, rebuildTable, rowKeyOf, rowTest } from "./table-salvage.js";
import { type EntrySink, salvageTree, type TreeOutcome } from "./tree-salvage.js";

/** Starts the name of a map, and the key of a data file, that holds what has lost its own. */
const LOST_AND_FOUND = "lost+found";

/** Copies all that is readable into a draft, and keeps the report. */
export class StoreSalvage {
  private readonly problems: string[] = [];
  private readonly maps: RepairReport["maps"] = [];
  private readonly tables: RepairReport["tables"] = [];
  private readonly holes: RepairReport["files"]["holes"] = [];
  private readonly state: StoreState;
  private readonly copier = new EntryCopier();
  private readonly directory: FileDirectory;
  private readonly files: FileSalvage;
  /** The keys of the files with holes, by their roots. */
  private readonly holedFiles = new Map<number, Key>();
  private roots = new Map<string, number>();

  constructor(
    private readonly census: PageCensus,
    private readonly draft: DraftStore,
  ) {
    this.state = draft.state;
    this.directory = new FileDirectory(this.state.tree(TreeName.Files).tree);
    this.files = new FileSalvage(census, this.directory);
  }

  run(): Omit<RepairReport, "ok"> {
    const { census, state, problems, maps, tables, holes } = this;
    const { roots, isComplete } = salvageCatalog(census);
    this.roots = roots;
    if (!isComplete) problems.push("both lists of the store's trees are damaged, so some may have lost their names");
    if (!salvageSchema(census, state)) {
      problems.push("both lists of definitions are damaged, so maps, tables and procedures may have lost theirs");
      this.mendSchema();
    }
    const counters = this.copyTree(TreeName.Counters);
    if (counters.gaps.length > 0) problems.push("id sequences are damaged, and go on from their tables' highest keys");
    for (const { name } of listMaps(state)) this.reportMap(name, this.copyTree(MAP_PREFIX + name, !isComplete));
    const unclaimed = this.copyTables(!isComplete);
    const strays = isComplete ? undefined : this.findStrayTrees();
    for (const root of [...unclaimed, ...(strays?.keyed ?? [])]) this.copyToLostAndFound(root);
    const files = this.copyFiles(roots.get(TreeName.Files) ?? strays?.directory);
    if (holes.length > 0 || files.lostRanges.length > 0 || !isComplete) this.copyStrayFiles();
    return { problems, damagedPages: census.damaged, maps, tables, files: { ...files, holes } };
  }

  private mendSchema(): void {
    const { state } = this;
    new Catalog(this.draft.store.storeName).rebuildNames(state);
    for (const tree of this.roots.keys()) {
      if (!tree.startsWith(MAP_PREFIX) || storedEncodingOf(state, nameKey(tree)) !== undefined) continue;
      state.schema.put(nameKey(tree), nameKey("binary"));
      this.problems.push(`map ${preview(tree.slice(MAP_PREFIX.length))}: its encoding is lost, and is now "binary"`);
    }
  }

  /** Copies the entries that `isSound`. A tree that the catalog lacks was empty, unless it `mayBeUnlisted`. */
  private copyTree(name: string, mayBeUnlisted = false, isSound: EntrySink = () => true): TreeOutcome {
    const root = this.roots.get(name);
    const { tree } = this.state.tree(name);
    const sink: EntrySink = (key, value) => isSound(key, value) && this.copier.put(tree, key, value);
    if (root !== undefined) return salvageTree(this.census, root, Weighing.One, sink);
    const gaps = mayBeUnlisted ? [{ after: undefined, before: undefined, weight: undefined }] : [];
    return { recovered: 0, gaps, lostKeys: [] };
  }

  private reportMap(name: string, outcome: TreeOutcome): void {
    const report = reportOn(outcome, keyFromText);
    this.maps.push({ name, ...report });
    this.note(describeLosses(`map ${preview(name)}`, "entries", report));
  }

  /** Returns the roots of the row trees whose definitions are lost. */
  private copyTables(mayBeUnlisted: boolean): number[] {
    const rowTrees = new Map([...this.roots].filter(([name]) => /^t[^.]+$/.test(name)));
    for (const table of new Catalog(this.draft.store.storeName).list(this.state)) {
      const { format } = table;
      const { name } = format.definition;
      const outcome = this.copyTree(format.id, mayBeUnlisted, rowTest(format));
      countLostRows(
        outcome,
        this.census,
        format.indexes.flatMap(({ treeName }) => this.roots.get(treeName) ?? []),
      );
      const report = reportOn(outcome, (text) => rowKeyOf(format, text) ?? keyFromText(text));
      rowTrees.delete(format.id);
      this.tables.push({ name, ...report });
      this.note(describeLosses(`table ${preview(name)}`, "rows", report));
      this.note(rebuildTable(this.draft, format, this.census.meter));
    }
    return [...rowTrees.values()];
  }

  /** The trees that no list names. An index cannot be told from a table here, so it is kept like one. */
  private findStrayTrees(): { keyed: number[]; directory: number | undefined } {
    const { census } = this;
    const listed = new Set(this.roots.values());
    const leaf = census.pages.newPage();
    const keyed: number[] = [];
    let directory: number | undefined;
    for (const [root, [page]] of census.leftoverLeaves()) {
      if (listed.has(root) || root <= FixedRoot.SchemaCopy) continue;
      if (census.peek(page, { root, weighing: Weighing.One }, leaf)) keyed.push(root);
      else if (keyLengthOf(leaf.view, cellAt(leaf.view, 0, 0)) > 0) directory = root;
    }
    return { keyed, directory };
  }

  private copyToLostAndFound(root: number): void {
    const { state } = this;
    let name = `${LOST_AND_FOUND}/${root}`;
    while (storedEncodingOf(state, nameKey(MAP_PREFIX + name)) !== undefined) name += "+";
    state.schema.put(nameKey(MAP_PREFIX + name), nameKey("binary"));
    const tree = state.tree(MAP_PREFIX + name);
    const [mapKey, bytes] = [new ByteBuffer(), new ByteBuffer()];
    const outcome = salvageTree(this.census, root, Weighing.One, (key, { valueRegion, valueStart, valueEnd }) => {
      try {
        encodeKey(anyKeyIn(key), mapKey);
      } catch (error) {
        if (isKeelstoreError(error, "LIMIT")) return false;
        throw error;
      }
      bytes.reset().appendRange(valueRegion, valueStart, valueEnd);
      return mapKey.length <= MAX_KEY_BYTES && tree.insert(mapKey, bytes, Hint.None);
    });
    this.problems.push(`map ${preview(name)}: holds the stored bytes of a tree that has lost its name or definition`);
    this.reportMap(name, outcome);
  }

  private copyFiles(root: number | undefined): SalvageReport {
    if (root === undefined) return { recovered: 0, lostRanges: [], lostKeys: [] };
    const outcome = salvageTree(this.census, root, Weighing.ByValue, (key, value) => this.copyFile(key, value));
    const report = reportOn(outcome, keyFromText);
    this.note(describeLosses("data files", "bytes", report));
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

  private note(problems: readonly string[]): void {
    for (const problem of problems) this.problems.push(problem);
  }
}

function keyFromText(text: string): Key {
  return anyKeyIn(loadKey(text, new ByteBuffer(text.length + 8)));
}

/** A map's key as it is; the cells of a row's key as an array; and anything else as its bytes. */
function anyKeyIn(key: ByteBuffer): Key {
  for (const decode of [decodeKey, decodeKeyElements]) {
    try {
      return decode(key.region, 0, key.length);
    } catch (error) {
      if (!isKeelstoreError(error, "CORRUPT")) throw error;
    }
  }
  return key.subarray().slice();
}
