import { looksTyped } from "./literals.js";

// A spreadsheet shows a cell that starts with an apostrophe as text. Export adds one and import takes it off again,
// so text that already looks guarded gets a second one.

const FORMULA_START = /^(?:[\t\r\n]|[\s\0]*[-=+@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?$/;
/** Every delimiter that a reader might pick is quoted, so that detection cannot go wrong. */
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\t\r\n]/;

/** Whether a cell has to be in quotes to be read back as it is. */
export function needsQuotes(text: string): boolean {
  return NEEDS_QUOTES.test(text);
}

/** Puts an apostrophe before text that a spreadsheet would run. A negative number is left alone. */
export function guard(text: string): string {
  return isFormula(text) || isGuarded(text) ? `'${text}` : text;
}

/** Whether `text` starts with an apostrophe that an export would have added. */
export function isGuarded(text: string): boolean {
  if (!text.startsWith("'")) return false;
  const rest = text.replace(/^'+/, "");
  return isFormula(rest) || isTypedDespiteQuotes(rest);
}

/** Text like `1,5` has to be quoted in any case, so only an apostrophe can mark it as text. */
export function isTypedDespiteQuotes(text: string): boolean {
  return text.includes(",") && looksTyped(text);
}

function isFormula(text: string): boolean {
  return FORMULA_START.test(text) && !NEGATIVE_NUMBER.test(text);
}
