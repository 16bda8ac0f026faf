import { fault, preview } from "../../base/faults.js";
import type { Pin, Scope, State } from "../../transactions/scope.js";
import type { Cursor, Lookup } from "../execution/cursor.js";
import type { Run } from "../execution/run.js";
import { filtered, NumberingCursor } from "../execution/streaming-cursors.js";
import type { Condition } from "../query/condition.js";
import { type Column, findColumn } from "../schema/column.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import { ALL_ROWS, type Goal } from "./goal.js";

/** Where a table's lock is kept. It outlives the relation of a stored table, which an alteration replaces. */
export interface LockHolder {
  lock: RootLock | undefined;
}

/** What a table is, as opposed to how it is read: a node in the tree of operators. It never changes. */
export abstract class Relation {
  /** Every store that it reads. The first one names it in errors. */
  readonly scopes: readonly Scope[];
  /** Whether reading it runs the user's code. */
  readonly callsUser: boolean;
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
  abstract plan(planner: Planner, goal: Goal): Cursor;

  /** A search by the values of `columns` among the rows that pass `filters`, if a stored key or index allows one. */
  lookup(_planner: Planner, _columns: readonly number[], _filters: readonly Condition[]): Lookup | undefined {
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
  isSameAs(other: Relation): boolean {
    const [mine, theirs] = [this.stored, other.stored];
    if (mine === undefined || theirs === undefined) return this === other;
    return mine.scope === theirs.scope && mine.format.id === theirs.format.id;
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

/** Keeps the states under a relation as they were when it was locked. */
export class RootLock {
  /** Calls of `lockRoot` that have not been undone. */
  depth = 1;
  private readonly pins = new Map<Scope, Pin>();
  /** The locks that were under it already. Those parts stay as they were then, even if they are unlocked. */
  readonly earlier = new Map<LockHolder, RootLock>();
  private holders = 1;

  constructor(relation: Relation) {
    try {
      for (const scope of relation.scopes) this.pins.set(scope, scope.freeze());
    } catch (error) {
      this.release();
      throw error;
    }
    for (const { holder } of relation.descendants()) {
      if (holder.lock === undefined || this.earlier.has(holder)) continue;
      this.earlier.set(holder, holder.lock);
      holder.lock.holders++;
    }
  }

  stateOf(scope: Scope): State | undefined {
    return this.pins.get(scope)?.state;
  }

  /** For a reader that must outlast an `unlockRoot`. Each call needs a `release`. */
  retain(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders > 0) return;
    for (const held of [...this.pins.values(), ...this.earlier.values()]) held.release();
  }
}

/** Turns relations into cursors for one run, and knows which state each stored table is read in. */
export class Planner {
  private conditions: Map<object, Condition> | undefined = undefined;

  constructor(
    readonly run: Run,
    private readonly lock?: RootLock,
    /** The parent of an `outside`, whose rows get their positions as origins. */
    private readonly numbered?: Relation,
  ) {}

  plan(relation: Relation, goal: Goal): Cursor {
    const planner = this.enter(relation);
    if (this.numbered === undefined || !relation.isSameAs(this.numbered)) return relation.plan(planner, goal);
    const numbering = new NumberingCursor(relation.plan(planner.numbering(undefined), ALL_ROWS));
    return filtered(numbering, goal.filters, relation.columns);
  }

  lookup(relation: Relation, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    if (this.numbered !== undefined && relation.isSameAs(this.numbered)) return undefined;
    return relation.lookup(this.enter(relation), columns, filters);
  }

  stateOf(scope: Scope): State {
    const locked = this.lock?.stateOf(scope);
    if (locked === undefined) return this.run.stateOf(scope);
    // This throws if the scope has ended.
    scope.read();
    return locked;
  }

  /** Works a condition out once, though a join may plan its sides in several ways. */
  once(work: (planner: Planner) => Condition): Condition {
    this.conditions ??= new Map();
    const condition = this.conditions.get(work) ?? work(this);
    this.conditions.set(work, condition);
    return condition;
  }

  /** A planner in which the rows of `parent` have their positions as origins. */
  numbering(parent: Relation | undefined): Planner {
    return new Planner(this.run, this.lock, parent);
  }

  private enter({ holder }: Relation): Planner {
    const lock = this.lock === undefined ? holder.lock : this.lock.earlier.get(holder);
    if (lock === undefined) return this;
    this.run.hold(lock.retain());
    return new Planner(this.run, lock, this.numbered);
  }
}
