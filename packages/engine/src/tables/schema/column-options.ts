// What a definition can say about a column besides its type.
import { preview } from "../../base/faults.js";
import { type Cell, fromCell, toCell } from "./cell.js";
import { Kind, specOf, type ValueType } from "./column.js";
import type { ColumnOptions } from "./row-types.js";

/** Options as JSON has them. A default that JSON would change is text there. */
type JsonOptions = ColumnOptions & { readonly defaultText?: string | undefined };

/** Makes the error for a problem with a definition. */
export type Refuse = (problem: string) => Error;

const OPTIONS = ["default", "oneOf", "ignoreCase", "references", "onDelete"];
const ON_DELETE: readonly unknown[] = ["restrict", "cascade", "set null"];

/** Refuses an object that has a member which is not `known`. */
export function refuseUnknown(options: object, known: readonly string[], refuse: Refuse): void {
  const unknown = Object.keys(options).find((option) => !known.includes(option));
  if (unknown !== undefined) throw refuse(`${preview(unknown)} is not one of ${known.join(", ")}`);
}

/** A frozen copy with only the options that have an effect, or `undefined` if none has. */
export function checkedOptions(type: ValueType, options: JsonOptions, refuse: Refuse): ColumnOptions | undefined {
  if (typeof options !== "object" || options === null) throw refuse(`${preview(options)} holds no options`);
  const { defaultText, ...given } = options;
  refuseUnknown(given, OPTIONS, refuse);
  const oneOf = given.oneOf === undefined ? undefined : checkedOneOf(type, given.oneOf, refuse);
  const value = defaultText === undefined ? given.default : defaultFromText(type.kind, defaultText);
  const checked = definedMembers({
    default: checkedDefault(type, value, oneOf, refuse),
    oneOf,
    ignoreCase: checkedIgnoreCase(type, given.ignoreCase, refuse),
    ...checkedReference(type, given, refuse),
  });
  if (Object.keys(checked).length === 0) return undefined;
  return Object.freeze(Object.defineProperty(checked, "toJSON", { value: () => asJson(type.kind, checked) }));
}

/** A copy without the members that are `undefined`. */
export function definedMembers(options: ColumnOptions): ColumnOptions {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function checkedOneOf(type: ValueType, values: readonly (string | number)[], refuse: Refuse) {
  const { kind } = type;
  if (kind !== Kind.Text && kind !== Kind.Integer && kind !== Kind.Real) {
    throw refuse(`oneOf is for text, integer and real, not for ${specOf(type)}`);
  }
  if (!Array.isArray(values) || values.length === 0)
    throw refuse(`oneOf must list some values, not ${preview(values)}`);
  for (const value of values) {
    const fits = toCell(kind, value) !== undefined && (kind === Kind.Text || Number.isFinite(value));
    if (!fits) throw refuse(`it is ${specOf(type)}, and oneOf cannot list ${preview(value)}`);
  }
  return Object.freeze([...new Set(values)]);
}

function checkedDefault(type: ValueType, value: unknown, oneOf: readonly Cell[] | undefined, refuse: Refuse): unknown {
  if (value === undefined || typeof value === "function") return value;
  if (value === null && type.nullable) return undefined;
  const cell = value === null ? undefined : toCell(type.kind, value);
  if (cell === undefined) throw refuse(`it is ${specOf(type)}, and its default cannot be ${preview(value)}`);
  if (oneOf?.includes(cell) === false) throw refuse(`its default ${preview(value)} is not one of ${preview(oneOf)}`);
  return fromCell(type.kind, cell);
}

function checkedIgnoreCase(type: ValueType, ignoreCase: unknown, refuse: Refuse): true | undefined {
  if (ignoreCase === undefined || ignoreCase === false) return undefined;
  if (ignoreCase !== true) throw refuse(`ignoreCase must be true or false, not ${preview(ignoreCase)}`);
  if (type.kind !== Kind.Text) throw refuse(`ignoreCase is for text, not for ${specOf(type)}`);
  return true;
}

function checkedReference(type: ValueType, { references, onDelete }: ColumnOptions, refuse: Refuse): ColumnOptions {
  if (references === undefined) {
    if (onDelete !== undefined) throw refuse("onDelete needs references");
    return {};
  }
  if (typeof references !== "string") throw refuse(`references takes a table's name, not ${preview(references)}`);
  if (onDelete !== undefined && !ON_DELETE.includes(onDelete)) {
    throw refuse(`onDelete is one of ${preview(ON_DELETE)}, not ${preview(onDelete)}`);
  }
  if (onDelete === "set null" && !type.nullable) throw refuse('onDelete is "set null", but it does not allow null');
  return { references, onDelete: onDelete ?? "restrict" };
}

function asJson(kind: Kind, options: ColumnOptions): JsonOptions {
  const { default: value, ...others } = options;
  const defaultText = value === undefined || typeof value === "function" ? undefined : defaultAsText(kind, value);
  return defaultText === undefined ? { ...options } : { defaultText, ...others };
}

function defaultAsText(kind: Kind, value: unknown): string | undefined {
  if (kind === Kind.Date || kind === Kind.Bigint || kind === Kind.Blob) return String(toCell(kind, value));
  if (kind !== Kind.Real) return undefined;
  return Object.is(value, -0) ? "-0" : Number.isFinite(value) ? undefined : String(value);
}

/** Text that is no such value stays text, and is refused as a default of the wrong type. */
function defaultFromText(kind: Kind, text: string): unknown {
  if (kind === Kind.Bigint) return /^-?\d+$/.test(text) ? BigInt(text) : text;
  if (kind === Kind.Blob) return fromCell(kind, text);
  return kind === Kind.Date || kind === Kind.Real ? fromCell(kind, Number(text)) : text;
}
