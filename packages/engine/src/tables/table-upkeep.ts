// What `check`, `repair`, `compact` and `backup` need to know about tables.
import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../base/byte-buffer.js";
import { preview } from "../base/faults.js";
import { compareBytes } from "../base/region.js";
import { keyText } from "../encoding/key-text.js";
import type { State } from "../transactions/scope.js";
import type { StoreState } from "../transactions/store-state.js";
import { ALL_KEYS, type Scan } from "../tree/ordered-tree.js";
import { requireAllParents } from "./changes/references.js";
import { expectedReferrers, misfit } from "./changes/table-links.js";
import { type Cell, fromCell } from "./schema/cell.js";
import { Kind } from "./schema/column.js";
import { Catalog } from "./storage/catalog.js";
import { encodeCells } from "./storage/row-keys.js";
import { RowView } from "./storage/row-view.js";
import { encodeEntry, encodeMark, type StoredRows } from "./storage/stored-rows.js";
import { keyCellsIn, keysIn, type Reference } from "./storage/table-format.js";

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
  const part = index === undefined ? "a row" : `a row in the index on ${index.title}`;
  return `${part} of table ${preview(format.definition.name)}`;
}

/** One table is reported on no more often than this. */
const MAX_PROBLEMS = 20;

/** Decodes every row, and compares every index and rule with the rows. Returns a line for each fault. */
export function checkTables(storeName: string, state: StoreState): string[] {
  const problems: string[] = [];
  const strays = new Set(state.treeNames().filter((name) => name.startsWith("t")));
  const catalog = new Catalog(storeName);
  const tables = catalog.list(state);
  for (const table of tables) {
    for (const { treeName } of [table.format.primary, ...table.format.indexes]) strays.delete(treeName);
    problems.push(...new TableCheck(table).run());
    const { subject, referrers, references } = table.format;
    if (expectedReferrers(table.format, tables).sort().join() !== referrers.toSorted().join()) {
      problems.push(`${subject}: its list of the tables that refer to it is wrong`);
    }
    for (const reference of references) {
      reporting(problems, subject, () => {
        const problem = brokenReference(catalog, table, reference);
        if (problem !== undefined) problems.push(`${subject}: ${problem}`);
      });
    }
  }
  return [...problems, ...[...strays].map((name) => `${storeName}: the tree ${preview(name)} belongs to no table`)];
}

/** What is wrong with a reference, if anything: its table, or the first row that refers to none. */
export function brokenReference(catalog: Catalog, table: StoredRows, reference: Reference): string | undefined {
  const { definition, subject } = table.format;
  const problem = misfit(catalog, table.state, definition, reference.column);
  try {
    if (problem === undefined) requireAllParents(catalog, table, reference);
    return problem;
  } catch (error) {
    if (!isKeelstoreError(error, "CONSTRAINT")) throw error;
    return error.message.slice(`${subject}: `.length);
  }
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
    const { columns, rules, primary, indexes } = this.table.format;
    this.view.pointAtEntry(scan);
    const cells = this.view.cells();
    for (let at = 0; at < cells.length; at++) if (columns[at].kind === Kind.Json) fromCell(Kind.Json, cells[at]);
    rowKey.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
    for (const [position, rule] of rules.entries()) {
      if (rule.allows(cells[position])) continue;
      this.problems.push(
        `${this.subject}: column ${preview(rule.column.name)} is outside its oneOf in the row ${this.rowName()}`,
      );
    }
    if (primary.positions.length > 0) {
      encodeCells(keyCellsIn(primary, cells), key);
      if (compareBytes(key.region.view, 0, key.length, rowKey.region.view, 0, rowKey.length) !== 0) {
        this.problems.push(`${this.subject}: a row lies under the wrong key, ${this.rowName()}`);
      }
    }
    for (let place = 0; place < indexes.length; place++) this.checkEntries(place, cells);
  }

  private checkEntries(place: number, cells: readonly Cell[]): void {
    const { rowKey, key } = this;
    const index = this.table.format.indexes[place];
    let isWhole = true;
    let isMarked = false;
    let repeats = false;
    for (const entry of keysIn(index, cells)) {
      if (encodeEntry(entry, rowKey, key)) isMarked = true;
      if (!this.hasEntry(place, key)) isWhole = false;
      repeats ||= index.unique && this.table.holders(index, entry) > 1;
    }
    if (!isWhole || (isMarked && !this.hasEntry(place, encodeMark(rowKey, key)))) {
      this.problems.push(`${this.indexTitle(place)} lacks the row ${this.rowName()}`);
    }
    if (repeats) {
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
    return `${this.subject}: the index on ${this.table.format.indexes[place].title}`;
  }
}
