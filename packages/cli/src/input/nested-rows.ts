import { CellKind, type SourceRow } from "./row-source.js";

interface Found {
  readonly path: string;
  readonly rows: number;
}

/** The `--rows` that would give the most rows from a file of one object, which was read as the single `row`. */
export function findRows(columns: readonly string[], row: SourceRow): string | undefined {
  const members = columns.map((name, at) => [name, row.kinds[at] >= CellKind.JsonNested ? parse(row.texts[at]) : null]);
  return search(Object.fromEntries(members), undefined)?.path;
}

function search(value: unknown, path: string | undefined): Found | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const items = Object.values(value);
  let best = items.length > 0 && items.every(isObject) ? { path: path ?? ".", rows: items.length } : undefined;
  if (Array.isArray(value)) return best;
  for (const [name, member] of Object.entries(value)) {
    const inner = search(member, path === undefined ? name : `${path}.${name}`);
    if (inner !== undefined && inner.rows >= (best?.rows ?? 0)) best = inner;
  }
  return best;
}

function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Only the shape matters here, so the words that `--allow-nan` lets in can be anything. */
function parse(source: string): unknown {
  return JSON.parse(source.replace(/(?<=[:,[]\s*)(?:NaN|-?Infinity)/g, "0"));
}
