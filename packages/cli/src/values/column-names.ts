import { excerpt } from "./visible-text.js";

const MAX_LISTED = 30;

/** The name that `written` means: itself, or the only one that differs from it just in case or in composed accents. */
export function findName(names: readonly string[], written: string): string | undefined {
  if (names.includes(written)) return written;
  const wanted = folded(written);
  const similar = names.filter((name) => folded(name) === wanted);
  return similar.length === 1 ? similar[0] : undefined;
}

/** Names for a message: `"id", "city"`. */
export function listNames(names: readonly string[]): string {
  const listed = names.slice(0, MAX_LISTED).map(excerpt).join(", ");
  return names.length > MAX_LISTED ? `${listed} and ${names.length - MAX_LISTED} more` : listed;
}

function folded(name: string): string {
  return name.normalize().toLowerCase();
}
