import { looksTyped } from "./literals.js";

// A spreadsheet shows a cell that starts with an apostrophe as text. Export adds one and import takes it off again,
// so text that already looks guarded gets a second one. A quotation such as `'-ish' is a suffix` is no guard, and is left
// alone both ways. Text that one apostrophe would turn into a quotation therefore gets two.

const FORMULA_START = /^(?:[\t\r\n]|[\s\0]*[-=+@＝＋－＠])/;
const NEGATIVE_NUMBER = /^-(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?$/;
const QUOTATION_START = /^'[-=+@](?:[^\s'][^'\r\n]*)?'(?![\p{L}\p{N}])/u;
/** An apostrophe that is not inside a word, as that of "isn't" is. */
const SINGLE_QUOTE = /(?<!\p{L})'|'(?!\p{L})/gu;
/** Every delimiter that a reader might pick is quoted, so that detection cannot go wrong. */
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\t\r\n]/;

/** Whether a cell has to be in quotes to be read back as it is. */
export function needsQuotes(text: string): boolean {
  return NEEDS_QUOTES.test(text);
}

/** Puts an apostrophe before text that a spreadsheet would run. A negative number is left alone. */
export function guard(text: string): string {
  if (!isFormula(text) && !isGuarded(text)) return text;
  return isQuotation(`'${text}`) ? `''${text}` : `'${text}`;
}

/** Takes off what {@link guard} put on. */
export function unguard(text: string): string {
  if (!isGuarded(text)) return text;
  return text.slice(isQuotation(text.slice(1)) ? 2 : 1);
}

/** Whether `text` starts with an apostrophe that an export would have added. */
export function isGuarded(text: string): boolean {
  if (!text.startsWith("'") || isQuotation(text)) return false;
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

/** Whether the apostrophe at the start is closed again, and so is part of the text. */
function isQuotation(text: string): boolean {
  return QUOTATION_START.test(text) && (text.match(SINGLE_QUOTE)?.length ?? 0) % 2 === 0;
}
