import type { KeyBounds } from "@keelstore/node";
import { type Data, storedKey } from "./formats.js";

/** The range options of an iterator or of `clear`, as abstract-level hands them over. */
export interface LevelRange {
  readonly gt?: Data;
  readonly gte?: Data;
  readonly lt?: Data;
  readonly lte?: Data;
  readonly reverse: boolean;
  /** Negative for no limit. */
  readonly limit: number;
}

/** The map's bounds for a range. In abstract-level an inclusive bound overrides the exclusive one on its side. */
export function boundsOf({ gt, gte, lt, lte }: LevelRange): KeyBounds<string> {
  return {
    gt: gte === undefined ? storedBound(gt) : undefined,
    gte: storedBound(gte),
    lt: lte === undefined ? storedBound(lt) : undefined,
    lte: storedBound(lte),
  };
}

/** Whether a stored key lies within the bounds. Stored keys compare as their bytes do. */
export function contains({ gt, gte, lt, lte }: KeyBounds<string>, key: string): boolean {
  const isBelow = (gt !== undefined && key <= gt) || (gte !== undefined && key < gte);
  const isAbove = (lt !== undefined && key >= lt) || (lte !== undefined && key > lte);
  return !isBelow && !isAbove;
}

function storedBound(bound: Data | undefined): string | undefined {
  return bound === undefined ? undefined : storedKey(bound);
}
