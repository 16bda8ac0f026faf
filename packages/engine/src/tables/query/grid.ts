import { type Cell, fromCell } from "../schema/cell.js";
import { type Column, isNumeric, Kind } from "../schema/column.js";
import { printable } from "./describe.js";

const MAX_CELL_CHARACTERS = 60;
const SHOWN_BYTES = 16;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const DOUBLE_WIDTH = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u30ff\uff01-\uff60]/u;

/** Rows as aligned text under a heading, with numbers to the right. Long cells are cut short. */
export function formatGrid(columns: readonly Column[], rows: readonly (readonly Cell[])[]): string {
  const heading = columns.map(({ name }) => shown(name));
  const body = rows.map((row) => row.map((cell, position) => shown(textOf(columns[position].kind, cell))));
  const widths = heading.map((name, position) => {
    return body.reduce((widest, row) => Math.max(widest, widthOf(row[position])), widthOf(name));
  });
  const line = (texts: readonly string[]) => {
    const padded = texts.map((text, position) => {
      const padding = " ".repeat(widths[position] - widthOf(text));
      return isNumeric(columns[position].kind) ? padding + text : text + padding;
    });
    return padded.join(" | ").trimEnd();
  };
  return [line(heading), widths.map((width) => "-".repeat(width)).join("-+-"), ...body.map(line)].join("\n");
}

function textOf(kind: Kind, cell: Cell): string {
  if (cell === null) return "NULL";
  if (kind === Kind.Date) return new Date(Number(cell)).toISOString();
  if (kind === Kind.Boolean) return String(fromCell(kind, cell));
  const text = String(cell);
  if (kind !== Kind.Blob) return text;
  const digits = Array.from(text.slice(0, SHOWN_BYTES), (byte) => byte.charCodeAt(0).toString(16).padStart(2, "0"));
  return `0x${digits.join("")}${text.length > SHOWN_BYTES ? "…" : ""}`;
}

function shown(text: string): string {
  const characters = [...text.slice(0, MAX_CELL_CHARACTERS * 2 + 2)];
  const cut = characters.length > MAX_CELL_CHARACTERS;
  return printable(cut ? `${characters.slice(0, MAX_CELL_CHARACTERS - 1).join("")}…` : text);
}

/** The columns of a terminal that `text` takes. */
function widthOf(text: string): number {
  let width = 0;
  for (const character of text) width += ZERO_WIDTH.test(character) ? 0 : DOUBLE_WIDTH.test(character) ? 2 : 1;
  return width;
}
