// The text in a cursor's ORIGIN column. Each stored row is one character for its table, one for the length of its key,
// and the key. So the origin of a joined or grouped row is the origins of its parts, one after another.
import type { Cell } from "../schema/cell.js";

/** Takes the place of a table in an origin that is a row's position in the parent of an `outside`. */
export const POSITION = 0xffff;

/** One stored row behind a derived row. */
export interface Origin {
  /** A place in `Run.traced`, or {@link POSITION}. */
  readonly table: number;
  /** The `keyText` of its key, or the digits of its position. */
  readonly key: string;
}

/** The text for one origin. */
export function originText(table: number, key: string): string {
  return String.fromCharCode(table, key.length) + key;
}

/** The origins in a cell. Null, from the missing side of an outer join, has none. */
export function parseOrigins(cell: Cell): Origin[] {
  const origins: Origin[] = [];
  if (typeof cell !== "string") return origins;
  for (let at = 0; at < cell.length; ) {
    const end = at + 2 + cell.charCodeAt(at + 1);
    origins.push({ table: cell.charCodeAt(at), key: cell.slice(at + 2, end) });
    at = end;
  }
  return origins;
}
