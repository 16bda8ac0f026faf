import { preview } from "../../base/faults.js";
import type { Key } from "../../encoding/keys.js";
import type { PageRun } from "./page-census.js";
import type { TreeOutcome } from "./tree-salvage.js";

export type { PageRun };

/** Entries that were lost along with their keys. */
export interface LostRange {
  /** They all lay between these two keys, which are not among them. `undefined` is the start, or the end. */
  readonly after: unknown;
  readonly before: unknown;
  /** How many entries or rows; for data files, how many bytes. `undefined` if that is unknown, and may be none. */
  readonly count: number | undefined;
}

/** What became of the entries of a map, the rows of a table, or the data files. */
export interface SalvageReport {
  /** How many the new store holds. */
  readonly recovered: number;
  readonly lostRanges: LostRange[];
  /** The keys whose values or rows are damaged. The new store lacks them. */
  readonly lostKeys: unknown[];
}

/** What `repair` found, and what it could not save. */
export interface RepairReport {
  /** Whether it is certain that nothing was lost. Pages may have been damaged even so. */
  readonly ok: boolean;
  /** One line for each loss listed below, and for damage to the header, the journal and the store's own lists. */
  readonly problems: string[];
  /** The pages of the data resource that could not be read. */
  readonly damagedPages: PageRun[];
  readonly maps: (SalvageReport & { readonly name: string })[];
  readonly tables: (SalvageReport & { readonly name: string })[];
  readonly files: SalvageReport & {
    /** Lost parts of the files that were recovered. They now read as zeros. */
    readonly holes: { readonly key: Key; readonly position: number; readonly length: number }[];
  };
}

/** Puts a tree's outcome in the user's terms. */
export function reportOn({ recovered, gaps, lostKeys }: TreeOutcome, keyOf: (text: string) => unknown): SalvageReport {
  const bound = (text: string | undefined) => (text === undefined ? undefined : keyOf(text));
  const lostRanges = gaps.map(({ after, before, weight }) => ({
    after: bound(after),
    before: bound(before),
    count: weight,
  }));
  return { recovered, lostRanges, lostKeys: lostKeys.map(keyOf) };
}

/** A line for each loss. `units` is what `subject` holds, in the plural. */
export function describeLosses(subject: string, units: string, { lostRanges, lostKeys }: SalvageReport): string[] {
  const ranges = lostRanges.map(({ after, before, count }) => {
    const from = after === undefined ? "the start" : `key ${preview(after)}`;
    const to = before === undefined ? "the end" : `key ${preview(before)}`;
    const loss = count === undefined ? `${units} may have been lost` : `${units} lost: ${count}`;
    return `${subject}: ${loss}, between ${from} and ${to}`;
  });
  return [...ranges, ...lostKeys.map((key) => `${subject}: the value of key ${preview(key)} is lost`)];
}
