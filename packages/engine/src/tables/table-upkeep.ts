// What `check`, `repair`, `compact` and `backup` need to know about tables.
import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../base/byte-buffer.js";
import { preview } from "../base/faults.js";
import { compareBytes } from "../base/region.js";
import { keyText } from "../encoding/key-text.js";
import type { State } from "../transactions/scope.js";
import type { StoreState } from "../transactions/store-state.js";
import { ALL_KEYS, type Scan } from "../tree/ordered-tree.js";
import { type Cell, fromCell } from "./schema/cell.js";
import { Kind } from "./schema/column.js";
import { listNames } from "./schema/definition.js";
import { Catalog } from "./storage/catalog.js";
import { encodeCells } from "./storage/row-keys.js";
import { RowView } from "./storage/row-view.js";
import { encodeEntry, encodeMark, type StoredRows } from "./storage/stored-rows.js";
import { keyCellsIn } from "./storage/table-format.js";

/** The trees of one table. Its counters are named `rowTree` and `rowTree#`. */
export interface TableTrees {
  readonly name: string;
  readonly rowTree: string;
  readonly indexTrees: readonly { readonly columns: readonly string[]; readonly tree: string }[];
}

/** The trees of every table in a state. */
export function tableTrees(storeName: string, state: State): TableTrees[] {
  return new Catalog(storeName).list(state).map(({ format }) => ({
    name: format.definition.name,
    rowTree: format.id,
    indexTrees: format.indexes.map(({ names, treeName }) => ({ columns: names, tree: treeName })),
  }));
}

/** Says in the user's terms what one of the tables' trees holds. */
export function nameTableTree(state: State, treeName: string): string {
  const format = new Catalog("").byId(state, treeName.split(".")[0])?.format;
  if (format === undefined) return "a table";
  const index = format.indexes.find((each) => each.treeName === treeName);
  const part = index === undefined ? "a row" : `a row in the index on ${listNames(index.names)}`;
  return `${part} of table ${preview(format.definition.name)}`;
}

/** One table is reported on no more often than this. */
const MAX_PROBLEMS = 20;

/** Decodes every row, and compares every index with the rows. Returns a line for each fault. */
export function checkTables(storeName: string, state: StoreState): string[] {
  const problems: string[] = [];
  const strays = new Set(state.treeNames().filter((name) => name.startsWith("t")));
  for (const table of new Catalog(storeName).list(state)) {
    for (const { treeName } of [table.format.primary, ...table.format.indexes]) strays.delete(treeName);
    problems.push(...new TableCheck(table).run());
  }
  return [...problems, ...[...strays].map((name) => `${storeName}: the tree ${preview(name)} belongs to no table`)];
}

function reporting(problems: string[], subject: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!isKeelstoreError(error, "CORRUPT")) throw error;
    problems.push(error.message.includes(subject) ? error.message : `${subject}: ${error.message}`);
  }
}

class TableCheck {
  private readonly problems: string[] = [];
  private readonly subject: string;
  private readonly view: RowView;
  /** For each index, the entries and marks that were found where the rows need them. */
  private readonly found: number[];
  private readonly rowKey = new ByteBuffer();
  private readonly key = new ByteBuffer();

  constructor(private readonly table: StoredRows) {
    const { layout, subject, indexes } = table.format;
    this.subject = subject;
    this.view = new RowView(layout, subject);
    this.found = indexes.map(() => 0);
  }

  run(): string[] {
    const { table, problems } = this;
    reporting(problems, this.subject, () => {
      const scan = table.rows.scan(ALL_KEYS);
      while (problems.length < MAX_PROBLEMS && scan.next()) {
        reporting(problems, this.subject, () => this.checkRow(scan));
      }
      scan.close();
      if (problems.length >= MAX_PROBLEMS) return;
      for (const [place, index] of table.indexes.entries()) {
        const stray = index.count(ALL_KEYS) - this.found[place];
        if (stray > 0) problems.push(`${this.indexTitle(place)} has entries that match no row: ${stray}`);
      }
    });
    return problems;
  }

  private checkRow(scan: Scan): void {
    const { rowKey, key } = this;
    const { columns, primary, indexes } = this.table.format;
    this.view.pointAtEntry(scan);
    const cells = this.view.cells();
    for (let at = 0; at < cells.length; at++) if (columns[at].kind === Kind.Json) fromCell(Kind.Json, cells[at]);
    rowKey.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
    if (primary.positions.length > 0) {
      encodeCells(keyCellsIn(primary, cells), key);
      if (compareBytes(key.region.view, 0, key.length, rowKey.region.view, 0, rowKey.length) !== 0) {
        this.problems.push(`${this.subject}: a row lies under the wrong key, ${this.rowName()}`);
      }
    }
    for (let place = 0; place < indexes.length; place++) this.checkEntry(place, cells);
  }

  private checkEntry(place: number, cells: readonly Cell[]): void {
    const { rowKey, key } = this;
    const index = this.table.format.indexes[place];
    const shortened = encodeEntry(index, cells, rowKey, key);
    if (!this.hasEntry(place, key) || (shortened && !this.hasEntry(place, encodeMark(rowKey, key)))) {
      this.problems.push(`${this.indexTitle(place)} lacks the row ${this.rowName()}`);
    }
    if (index.unique && this.table.holders(place, cells) > 1) {
      this.problems.push(`${this.indexTitle(place)} is unique, but the row ${this.rowName()} repeats another's values`);
    }
  }

  private hasEntry(place: number, key: ByteBuffer): boolean {
    const value = this.table.indexes[place].get(key);
    if (value === undefined) return false;
    this.found[place]++;
    return value.valueStart === value.valueEnd;
  }

  private rowName(): string {
    return preview(this.table.format.keyFromText(keyText(this.rowKey)));
  }

  private indexTitle(place: number): string {
    return `${this.subject}: the index on ${listNames(this.table.format.indexes[place].names)}`;
  }
}
