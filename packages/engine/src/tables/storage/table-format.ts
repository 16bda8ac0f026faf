import { fault, preview } from "../../base/faults.js";
import { describe, isOrdinaryObject } from "../../encoding/builtins.js";
import { loadKey } from "../../encoding/key-text.js";
import { type Cell, checkedCell, fromCell } from "../schema/cell.js";
import { type Column, column, Kind, parseType } from "../schema/column.js";
import type { TableDefinition } from "../schema/definition.js";
import type { UntypedRow } from "../schema/row-types.js";
import { decodeCells, keyCell } from "./row-keys.js";
import { RowLayout } from "./row-layout.js";
import { RowView } from "./row-view.js";
import { ShownColumns } from "./shown-columns.js";
import type { TableBuffers } from "./table-buffers.js";

/** The row tree or an index: a tree whose keys start with the cells of some columns. */
export interface KeyOrder {
  readonly treeName: string;
  readonly positions: readonly number[];
  readonly kinds: readonly Kind[];
  readonly names: readonly string[];
  readonly unique: boolean;
  /** Whether this is the row tree. */
  readonly primary: boolean;
  readonly buffers: TableBuffers;
}

/** What the schema holds about a table. */
export interface StoredDefinition {
  /** Names the row tree, and with each of `indexNumbers` an index tree. A dropped table's id can be used again. */
  readonly id: string;
  readonly indexNumbers: readonly number[];
  readonly definition: TableDefinition;
  /** The era in which the table was created. It tells the table from a dropped one that had its id. */
  readonly born: number;
  /** The era that its sequences are in; see `Sequences`. */
  readonly era: number;
}

/** Stands for the key of a table that has none. */
const ROW_NUMBER = column("row number", "", Kind.Integer, false);

const { hasOwnProperty: owns } = Object.prototype;

/** All that follows from one stored definition. It never changes; altering a table gives it a new format. */
export class TableFormat implements StoredDefinition {
  readonly id: string;
  readonly indexNumbers: readonly number[];
  readonly definition: TableDefinition;
  readonly born: number;
  readonly era: number;
  /** Names the store and the table in errors. */
  readonly subject: string;
  readonly columns: readonly Column[];
  readonly layout: RowLayout;
  readonly primary: KeyOrder;
  readonly indexes: readonly KeyOrder[];
  /** The columns of the row key: the primary key's, or else the row number. */
  readonly keyColumns: readonly Column[];
  /** The position of a key of one integer column, which the id sequence fills; otherwise -1. */
  readonly generatedKey: number;
  /** For single rows. Nothing may call the store or the user between pointing it and reading it. */
  readonly view: RowView;
  private readonly positions: ReadonlyMap<string, number>;
  private readonly asStored: ShownColumns;
  private reordered: WeakMap<readonly string[], ShownColumns> | undefined = undefined;

  constructor(
    storeName: string,
    { id, indexNumbers, definition, born, era }: StoredDefinition,
    readonly buffers: TableBuffers,
  ) {
    this.id = id;
    this.indexNumbers = indexNumbers;
    this.definition = definition;
    this.born = born;
    this.era = era;
    this.subject = `${storeName}, table ${preview(definition.name)}`;
    this.columns = columnsOf(definition);
    this.positions = new Map(definition.columnNames.map((name, position) => [name, position]));
    this.primary = this.keyOrder(id, definition.primaryKey, true, true);
    this.layout = new RowLayout(this.columns, this.primary.positions);
    this.view = new RowView(this.layout, this.subject);
    this.indexes = definition.indexes.map(({ columns, unique }, place) =>
      this.keyOrder(`${id}.${indexNumbers[place]}`, columns, unique, false),
    );
    const { positions, kinds } = this.primary;
    this.keyColumns = positions.length === 0 ? [ROW_NUMBER] : positions.map((position) => this.columns[position]);
    this.generatedKey = kinds.length === 1 && kinds[0] === Kind.Integer ? positions[0] : -1;
    this.asStored = new ShownColumns(definition, this.columns, this.view);
  }

  /** Whether row keys are single integers: generated keys or row numbers. */
  get hasIntegerKey(): boolean {
    return this.generatedKey >= 0 || this.primary.positions.length === 0;
  }

  positionOf(name: string): number {
    const position = this.positions.get(name);
    if (position === undefined) throw fault("INVALID_ARGUMENT", this.subject, `there is no column ${preview(name)}`);
    return position;
  }

  /** The columns as a handle shows them: those in `order` first, or without it as they are stored. */
  shownIn(order: readonly string[] | undefined): ShownColumns {
    if (order === undefined) return this.asStored;
    this.reordered ??= new WeakMap();
    const shown = this.reordered.get(order) ?? this.asStored.inOrder(order);
    this.reordered.set(order, shown);
    return shown;
  }

  /** Whether both describe one table, at whatever times. */
  isSameTable(other: TableFormat): boolean {
    return this.id === other.id && this.born === other.born;
  }

  /** Whether both describe one table with the same columns and indexes, whatever its name. */
  isInterchangeable(other: TableFormat): boolean {
    const shape = ({ definition, indexNumbers }: TableFormat) =>
      JSON.stringify([{ ...definition, name: "" }, indexNumbers]);
    return this.isSameTable(other) && shape(this) === shape(other);
  }

  /** Checks a new row. A generated key that was left out is null. This runs the row's getters. */
  cellsOf(row: unknown): Cell[] {
    const { columns } = this;
    const cells = new Array<Cell>(columns.length);
    if (this.assign(row, cells) === columns.length) return cells;
    for (let position = 0; position < columns.length; position++) {
      if (cells[position] !== undefined) continue;
      cells[position] = position === this.generatedKey ? null : checkedCell(columns[position], undefined, this.subject);
    }
    return cells;
  }

  /** Checks the members of `row` that are not `undefined` into `cells`, and returns how many there were. */
  assign(row: unknown, cells: Cell[]): number {
    if (!isRecord(row)) throw this.notARow(row);
    const { columns, subject } = this;
    let assigned = 0;
    let position = 0;
    for (const name in row) {
      if (!owns.call(row, name)) continue;
      const value = row[name];
      // Members mostly come in the order of the columns.
      if (position >= columns.length || columns[position].name !== name) position = this.placeFor(name, value);
      if (value !== undefined) {
        cells[position] = checkedCell(columns[position], value, subject);
        assigned++;
      }
      position++;
    }
    if (assigned < columns.length && Object.getPrototypeOf(row) !== Object.prototype) {
      assigned += this.assignInherited(row, cells);
    }
    // A Map or a promise has no members either, and must not pass for an empty row.
    if (assigned === 0 && !isOrdinaryObject(row)) throw this.notARow(row);
    return assigned;
  }

  /** Checks a key that a user gave, and returns its key cells. */
  keyCellsOf(key: unknown): Cell[] {
    const { keyColumns, subject } = this;
    if (keyColumns.length === 1) return [this.keyPart(keyColumns[0], key)];
    if (!Array.isArray(key) || key.length !== keyColumns.length) {
      throw fault("INVALID_ARGUMENT", subject, `a key is an array of ${keyColumns.length} values, not ${preview(key)}`);
    }
    return keyColumns.map((part, place) => this.keyPart(part, key[place]));
  }

  /** The inverse of {@link keyCellsOf}. */
  keyValue(cells: readonly Cell[]): unknown {
    const { keyColumns } = this;
    if (keyColumns.length === 1) return fromCell(keyColumns[0].kind, cells[0]);
    return keyColumns.map(({ kind }, place) => fromCell(kind, cells[place]));
  }

  /** The key that users see, from the `keyText` of a row key. */
  keyFromText(text: string): unknown {
    return this.keyValue(this.keyCellsFromText(text));
  }

  /** The key cells in the `keyText` of a row key. */
  keyCellsFromText(text: string): Cell[] {
    return decodeCells(loadKey(text, this.buffers.bound).region, 0, text.length);
  }

  /** Takes the columns that a row has through its class or prototype, as getters do. The compiler counts those too. */
  private assignInherited(row: UntypedRow, cells: Cell[]): number {
    if (!isOrdinaryObject(row)) return 0;
    let assigned = 0;
    for (const [position, each] of this.columns.entries()) {
      const value = owns.call(row, each.name) || each.name in Object.prototype ? undefined : row[each.name];
      if (value === undefined || typeof value === "function") continue;
      cells[position] = checkedCell(each, value, this.subject);
      assigned++;
    }
    return assigned;
  }

  private notARow(row: unknown): Error {
    return fault("INVALID_ARGUMENT", this.subject, `a row must be a plain object, not ${describe(row)}`);
  }

  private keyPart(part: Column, value: unknown): Cell {
    return keyCell(part.kind, checkedCell(part, value, this.subject, "INVALID_ARGUMENT"));
  }

  private placeFor(name: string, value: unknown): number {
    const position = this.positions.get(name);
    if (position !== undefined) return position;
    throw fault("INVALID_ARGUMENT", this.subject, `there is no column ${preview(name)} to hold ${preview(value)}`);
  }

  private keyOrder(treeName: string, names: readonly string[], unique: boolean, primary: boolean): KeyOrder {
    const positions = names.map((name) => this.positionOf(name));
    const kinds = positions.map((at) => this.columns[at].kind);
    return { treeName, positions, kinds, names, unique, primary, buffers: this.buffers };
  }
}

/** The columns of a checked definition. */
export function columnsOf({ name: table, columns, columnNames }: TableDefinition): Column[] {
  return columnNames.flatMap((name) => {
    const type = parseType(columns[name]);
    return type === undefined ? [] : [column(name, `${table}.${name}`, type.kind, type.nullable)];
  });
}

/** The key cells of a row in one of its table's trees. */
export function keyCellsIn({ positions, kinds }: KeyOrder, cells: readonly Cell[]): Cell[] {
  const key = new Array<Cell>(positions.length);
  for (let place = 0; place < positions.length; place++) key[place] = keyCell(kinds[place], cells[positions[place]]);
  return key;
}

function isRecord(value: unknown): value is UntypedRow {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
