import { preview } from "../../base/faults.js";
import { type Cell, fromCell } from "../schema/cell.js";
import { type Column, Kind } from "../schema/column.js";
import type { Condition } from "./condition.js";

/** The operator for each set of outcomes. */
const OPERATORS = ["", "<", "=", "<=", ">", "!=", ">="];
const LISTED_VALUES = 8;

/** Control characters, and those that break a line, reorder it or are half of a pair. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** `text` with escapes for whatever a terminal would act on. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped.length > 1 ? escaped : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** A name for a plan: quoted unless it is a plain word. */
export function describeName(name: string): string {
  return /^[\p{L}_][\p{L}\p{N}_.#]*$/u.test(name) ? name : preview(name);
}

/** Names for a plan. */
export function describeNames(names: readonly string[]): string {
  return names.map(describeName).join(", ");
}

/** Conditions that must all hold, for a plan. */
export function describeConditions(conditions: readonly Condition[], columns: readonly Column[]): string {
  return conditions.map((condition) => describeCondition(condition, columns)).join(" and ");
}

function describeCondition(condition: Condition, columns: readonly Column[]): string {
  if ("parts" in condition) {
    if (condition.parts.length === 0) return String(condition.form === "and");
    return `(${condition.parts.map((part) => describeCondition(part, columns)).join(` ${condition.form} `)})`;
  }
  if (condition.form === "call") return "a function";
  const { name, kind } = columns[condition.column];
  const show = (value: Cell) => (kind === Kind.Json ? String(value).slice(0, 60) : preview(fromCell(kind, value)));
  const left = describeName(name);
  switch (condition.form) {
    case "compare":
      return `${left} ${OPERATORS[condition.accepts]} ${show(condition.value)}`;
    case "columns":
      return `${left} ${OPERATORS[condition.accepts]} ${describeName(columns[condition.other].name)}`;
    case "null":
      return `${left} is ${condition.negated ? "not " : ""}null`;
    case "text":
      return `${left} ${condition.label}`;
    case "contains":
      return `${left} ${condition.negated ? "does not contain" : "contains"} ${show(condition.member)}`;
    case "in": {
      const { members, size } = condition.values;
      const list = members === undefined || size > LISTED_VALUES ? `${size} values` : [...members].map(show).join(", ");
      return `${left} ${condition.negated ? "not " : ""}in (${list})`;
    }
  }
}
