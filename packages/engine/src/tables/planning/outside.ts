import { BitSet } from "../execution/bit-set.js";
import { type Cursor, ORIGIN } from "../execution/cursor.js";
import { POSITION, parseOrigins } from "../execution/origins.js";
import { FilterCursor, filtered } from "../execution/streaming-cursors.js";
import { describeName } from "../query/describe.js";
import { ALL_ROWS, type Goal } from "./goal.js";
import type { Planning, Relation } from "./relation.js";
import { Selection } from "./selections.js";

/** The rows of a parent that are behind no row of a table derived from it. */
export class Outside extends Selection {
  constructor(
    parent: Relation,
    private readonly derived: Relation,
  ) {
    super(parent, { others: [derived] });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const inside = planner.numbering(this.parent).plan(this.derived, ALL_ROWS);
    const cursor = new OutsideCursor(planner.plan(this.parent, ALL_ROWS), inside, describeName(this.derived.name));
    return filtered(cursor, goal.filters, this.columns);
  }
}

class OutsideCursor extends FilterCursor {
  override readonly inputs: readonly Cursor[];

  constructor(parent: Cursor, inside: Cursor, name: string) {
    let taken: BitSet | undefined;
    let position = 0;
    const isOutside = () => {
      taken ??= positionsBehind(inside);
      return !taken.has(position++);
    };
    super(parent, isOutside, () => `outside ${name}`);
    this.inputs = [parent, inside];
  }
}

function positionsBehind(cursor: Cursor): BitSet {
  const positions = new BitSet();
  const read = cursor.reader(ORIGIN);
  while (cursor.next()) {
    for (const { table, key } of parseOrigins(read())) if (table === POSITION) positions.add(Number(key));
  }
  return positions;
}
