/**
 * Where a page is in memory, as one small integer: an arena's number, and a position in it in units of 4 KiB.
 *
 * A ref stays valid while up to `Ref.Lifetime - 1` other pages are fetched, and never across an allocation, a commit
 * or a rollback. Code that needs a page for longer keeps its number and fetches it again.
 */
export type PageRef = number;

export const enum Ref {
  None = -1,
  UnitShift = 12,
  ArenaShift = 12,
  UnitMask = (1 << ArenaShift) - 1,
  ArenaBytes = 1 << (UnitShift + ArenaShift),
  Lifetime = 8,
}

/** The offset of a page in its arena. */
export function startOf(ref: PageRef): number {
  return (ref & Ref.UnitMask) << Ref.UnitShift;
}
