import { fault } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import type { Cursor, Lookup } from "../execution/cursor.js";
import type { Run } from "../execution/run.js";
import { filtered, NumberingCursor } from "../execution/streaming-cursors.js";
import type { Condition } from "../query/condition.js";
import { ALL_ROWS, type Goal } from "./goal.js";
import type { Planning, Relation } from "./relation.js";
import type { RootLock } from "./root-lock.js";

/** The parent of an `outside`, whose rows get their positions as origins. Those hold under its own lock only. */
interface Numbered {
  readonly parent: Relation;
  readonly lock: RootLock | undefined;
}

/** Turns relations into cursors for one run, and knows which state each stored table is read in. */
export class Planner implements Planning {
  private conditions: Map<object, Condition> | undefined = undefined;

  constructor(
    readonly run: Run,
    private readonly lock?: RootLock,
    private readonly numbered?: Numbered,
  ) {}

  plan(relation: Relation, goal: Goal): Cursor {
    const planner = this.enter(relation);
    if (this.numbered === undefined || !relation.isSameAs(this.numbered.parent, planner))
      return relation.plan(planner, goal);
    if (planner.lock !== this.numbered.lock) {
      const advice = "lock the parent or the result, or compare two moments with except";
      throw fault("INVALID_ARGUMENT", relation.subject, `outside needs both its tables under one lock; ${advice}`);
    }
    const numbering = new NumberingCursor(relation.plan(planner.unnumbered(), ALL_ROWS));
    return filtered(numbering, goal.filters, relation.columns);
  }

  lookup(relation: Relation, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    if (this.numbered !== undefined && relation.isSameAs(this.numbered.parent, this)) return undefined;
    return relation.lookup(this.enter(relation), columns, filters);
  }

  stateOf(scope: Scope): State {
    return this.lock?.stateOf(scope) ?? this.run.stateOf(scope);
  }

  /** Works a condition out once, though a join may plan its sides in several ways. */
  once(work: (planner: Planning) => Condition): Condition {
    this.conditions ??= new Map();
    const condition = this.conditions.get(work) ?? work(this);
    this.conditions.set(work, condition);
    return condition;
  }

  /** A planner in which the rows of `parent` have their positions as origins. */
  numbering(parent: Relation): Planner {
    return new Planner(this.run, this.lock, { parent, lock: this.ownLockOf(parent) ?? this.lock });
  }

  /** A planner in which every row has its usual origin. */
  unnumbered(): Planner {
    return this.numbered === undefined ? this : new Planner(this.run, this.lock);
  }

  private ownLockOf({ holder }: Relation): RootLock | undefined {
    return this.lock === undefined ? holder.lock : this.lock.earlier.get(holder);
  }

  private enter(relation: Relation): Planner {
    const lock = this.ownLockOf(relation);
    if (lock === undefined) return this;
    this.run.hold(lock.retain());
    return new Planner(this.run, lock, this.numbered);
  }
}
