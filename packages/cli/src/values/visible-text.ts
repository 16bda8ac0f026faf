const NAMED_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
/** Controls, lone surrogates, line separators, and the invisible marks that hide or reorder text. */
const HIDDEN = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\u200b\u2060\ufeff]/gu;
const EXCERPT_LENGTH = 40;

/** Spells out every character that a terminal or a page would act on instead of showing. */
export function visible(text: string): string {
  return text.replace(HIDDEN, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return (
      NAMED_ESCAPES[character] ?? (code.length <= 2 ? `\\x${code.padStart(2, "0")}` : `\\u${code.padStart(4, "0")}`)
    );
  });
}

/** As {@link visible}, but line feeds and tabs stay, for output that is laid out with them. */
export function visibleLines(text: string): string {
  return text.replace(HIDDEN, (character) =>
    character === "\n" || character === "\t" ? character : visible(character),
  );
}

/** `text` as a JSON string in which nothing is hidden. */
export function quoted(text: string): string {
  return JSON.stringify(text).replace(HIDDEN, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The start of a user's text, in quotes, for a message. */
export function excerpt(text: string): string {
  return `"${text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).toWellFormed()}…` : text}"`;
}

/** `text` as one word of a POSIX shell command, for a flag that a message suggests. */
export function shellWord(text: string): string {
  return /^[\w=.,:/@%+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
