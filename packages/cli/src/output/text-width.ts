import stringWidth from "string-width";

/** Text is measured and shown only this far on a terminal, so that a huge cell costs no more than a long one. */
const MAX_SHOWN_LENGTH = 1600;
const PRINTABLE_ASCII = /^[ -~]*$/;
const graphemes = new Intl.Segmenter();

/** The columns that `text` takes on a terminal, counted only as far as it matters. */
export function widthOf(text: string): number {
  return PRINTABLE_ASCII.test(text) ? text.length : stringWidth(text.slice(0, MAX_SHOWN_LENGTH));
}

/** The spaces that fill `text` up to `width`. */
export function paddingFor(text: string, width: number): string {
  return " ".repeat(Math.max(0, width - widthOf(text)));
}

/** `text` if it fits in `width` columns, and otherwise its start and an ellipsis. */
export function cut(text: string, width: number): string {
  if (fits(text, width)) return text;
  let kept = "";
  let used = 0;
  for (const { segment } of graphemes.segment(shown(text))) {
    used += widthOf(segment);
    if (used >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** `text` as lines of at most `width` columns, broken after a space where there is one. */
export function wrap(text: string, width: number): string[] {
  if (fits(text, width)) return [text];
  const lines: string[] = [];
  let line = "";
  let used = 0;
  for (const { segment } of graphemes.segment(shown(text))) {
    while (line !== "" && used + widthOf(segment) > width) {
      const end = line.lastIndexOf(" ") + 1 || line.length;
      lines.push(line.slice(0, end));
      line = line.slice(end);
      used = widthOf(line);
    }
    line += segment;
    used += widthOf(segment);
  }
  return [...lines, line];
}

function fits(text: string, width: number): boolean {
  return text.length <= MAX_SHOWN_LENGTH && widthOf(text) <= width;
}

function shown(text: string): string {
  return text.length <= MAX_SHOWN_LENGTH ? text : `${text.slice(0, MAX_SHOWN_LENGTH).toWellFormed()}…`;
}
