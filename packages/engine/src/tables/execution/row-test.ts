import type { Condition } from "../query/condition.js";
import { comparableReader, compareCells, outcomeOf } from "../schema/cell-order.js";
import { type Column, comparedAs, Kind } from "../schema/column.js";
import { membersOf } from "../schema/json-text.js";
import { rowBuilder } from "../storage/row-builder.js";
import type { Cursor } from "./cursor.js";
import { longListTest, SHORT_LIST } from "./long-lists.js";

/** Whether the row that a cursor is on passes. */
export type RowTest = () => boolean;

/** The test that all `conditions` hold on `cursor`, whose columns are `columns`; `undefined` if there are none. */
export function testOfAll(
  conditions: readonly Condition[],
  cursor: Cursor,
  columns: readonly Column[],
): RowTest | undefined {
  return conditions.length === 0 ? undefined : testOf({ form: "and", parts: conditions }, cursor, columns);
}

function testOf(condition: Condition, cursor: Cursor, columns: readonly Column[]): RowTest {
  if ("parts" in condition) {
    const tests = condition.parts.map((part) => testOf(part, cursor, columns));
    if (tests.length === 1) return tests[0];
    if (tests.length > SHORT_LIST) return longListTest(condition.form, condition.parts, tests, cursor, columns);
    return condition.form === "and" ? every(tests) : some(tests);
  }
  if (condition.form === "call") {
    const build = rowBuilder(condition.columns, (position) => cursor.reader(position));
    const { test } = condition;
    return () => Boolean(test(build()));
  }
  const { kind } = columns[condition.column];
  // Under a union that ignores case, the stored column may be one that does not.
  const inPlace =
    condition.form === "compare" &&
    kind !== Kind.Caseless &&
    cursor.tester(condition.column, condition.accepts, condition.value);
  if (inPlace) return inPlace;
  const readerOf = (column: number) => comparableReader(comparedAs(kind, columns[column].kind), cursor.reader(column));
  const compares = condition.form === "compare" || condition.form === "columns" || condition.form === "in";
  const read = compares ? readerOf(condition.column) : cursor.reader(condition.column);
  switch (condition.form) {
    case "compare": {
      const { accepts, value } = condition;
      return () => {
        const cell = read();
        return cell !== null && (accepts & outcomeOf(compareCells(cell, value))) !== 0;
      };
    }
    case "columns": {
      const { accepts } = condition;
      const readOther = readerOf(condition.other);
      return () => {
        const cell = read();
        const other = readOther();
        return cell !== null && other !== null && (accepts & outcomeOf(compareCells(cell, other))) !== 0;
      };
    }
    case "null":
      return condition.negated ? () => read() !== null : () => read() === null;
    case "in": {
      const { values, negated } = condition;
      return () => {
        const cell = read();
        return cell !== null && values.has(cell) !== negated;
      };
    }
    case "contains": {
      const { member, negated } = condition;
      // A member that holds no object has only one spelling, so most cells are ruled out without being parsed.
      const spelling = member.includes("{") ? "" : member;
      return () => {
        const cell = read();
        return typeof cell === "string" && (cell.includes(spelling) && membersOf(cell).includes(member)) !== negated;
      };
    }
    case "text": {
      const { test } = condition;
      return () => {
        const cell = read();
        return typeof cell === "string" && test(cell);
      };
    }
  }
}

function every(tests: readonly RowTest[]): RowTest {
  const [first, second] = tests;
  if (tests.length === 2) return () => first() && second();
  return () => {
    for (let place = 0; place < tests.length; place++) if (!tests[place]()) return false;
    return true;
  };
}

function some(tests: readonly RowTest[]): RowTest {
  return () => {
    for (let place = 0; place < tests.length; place++) if (tests[place]()) return true;
    return false;
  };
}
