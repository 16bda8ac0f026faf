import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import type { Cursor, Lookup } from "../execution/cursor.js";
import type { Run } from "../execution/run.js";
import type { Condition } from "../query/condition.js";
import { type Column, findColumn } from "../schema/column.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import type { Goal } from "./goal.js";
import type { LockHolder } from "./root-lock.js";

/** Plans and their cursors recurse once for each operator, so the stack bounds how many can be piled up. */
const MAX_DEPTH = 500;

/** What a relation asks of the `Planner` of a run. */
export interface Planning {
  readonly run: Run;
  plan(relation: Relation, goal: Goal): Cursor;
  lookup(relation: Relation, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined;
  stateOf(scope: Scope): State;
  once(work: (planner: Planning) => Condition): Condition;
  numbering(parent: Relation): Planning;
  unnumbered(): Planning;
}

/** What a table is, as opposed to how it is read: a node in the tree of operators. It never changes. */
export abstract class Relation {
  /** Every store that it reads. The first one names it in errors. */
  readonly scopes: readonly Scope[];
  /** Whether reading it runs the user's code. */
  readonly callsUser: boolean;
  /** How many operators lie between it and its farthest stored table. */
  private readonly depth: number;
  holder: LockHolder = { lock: undefined };

  constructor(
    readonly name: string,
    readonly columns: readonly Column[],
    /** Every relation that it reads, those in its predicates too. */
    readonly inputs: readonly Relation[],
    own?: { readonly scope?: Scope; readonly callsUser?: boolean },
  ) {
    if (own?.scope !== undefined) this.scopes = [own.scope];
    else this.scopes = inputs.length === 1 ? inputs[0].scopes : [...new Set(inputs.flatMap(({ scopes }) => scopes))];
    this.callsUser = own?.callsUser === true || inputs.some(({ callsUser }) => callsUser);
    this.depth = inputs.reduce((deepest, { depth }) => Math.max(deepest, depth + 1), 0);
    if (this.depth > MAX_DEPTH) {
      const advice = "pass many predicates to one and(…), and many tables to one set operation";
      throw fault("LIMIT", this.subject, `a query nests more than ${MAX_DEPTH} operators deep; ${advice}`);
    }
  }

  /** Names the store and the table in errors. */
  get subject(): string {
    return `${this.scopes[0].storeName}, table ${preview(this.name)}`;
  }

  /** The stored table that this is, if it is one. */
  get stored(): MasterTableDataSource | undefined {
    return undefined;
  }

  /** The stored table of which each row is exactly one row, if there is one. */
  get selectsFrom(): MasterTableDataSource | undefined {
    return this.stored;
  }

  /** Whether the user chose its order, which a join must then keep. */
  get isOrdered(): boolean {
    return false;
  }

  /** A cursor over its rows that meets `goal`. Inputs are planned through `planner`. */
  abstract plan(planner: Planning, goal: Goal): Cursor;

  /** A search by the values of `columns` among the rows that pass `filters`, if a stored key or index allows one. */
  lookup(_planner: Planning, _columns: readonly number[], _filters: readonly Condition[]): Lookup | undefined {
    return undefined;
  }

  /** The position of a column that must exist. */
  positionOf(name: unknown): number {
    return positionIn(this.columns, name, this);
  }

  /** This relation and all those under it, each once. */
  *descendants(seen = new Set<Relation>()): Generator<Relation> {
    if (seen.has(this)) return;
    seen.add(this);
    yield this;
    for (const input of this.inputs) yield* input.descendants(seen);
  }

  /** Whether both have the same rows in the same order, because they are one relation or one stored table. */
  isSameAs(other: Relation, planner?: Planning): boolean {
    const [mine, theirs] = [this.stored, other.stored];
    if (mine === undefined || theirs === undefined) return this === other;
    if (mine === theirs || mine.scope !== theirs.scope) return mine === theirs;
    const state = planner?.stateOf(mine.scope) ?? mine.scope.read();
    return mine.nameIn(state) === theirs.nameIn(state);
  }
}

const LISTED_COLUMNS = 20;

/** The position of a column that must exist among `columns`. */
export function positionIn(columns: readonly Column[], name: unknown, owner: { readonly subject: string }): number {
  const position = findColumn(columns, name);
  if (position >= 0) return position;
  const listed = columns.slice(0, LISTED_COLUMNS).map((column) => preview(column.name));
  const problem = `there is no column ${preview(name)}; the columns are ${listed.join(", ")}`;
  throw fault("INVALID_ARGUMENT", owner.subject, columns.length > LISTED_COLUMNS ? `${problem}, …` : problem);
}
