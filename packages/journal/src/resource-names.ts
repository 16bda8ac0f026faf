/** The resources that every store keeps for itself. */
export const SystemResource = {
  header: "header",
  journal: "journal",
  lock: "lock",
  marker: "creating",
  draft: "unfinished-copy",
  scratch: "scratch",
} as const;

/** What a database has beside those while it is shared. A buffer manager is never shared, and may use these names. */
export const SharedResource = {
  oddJournal: "journal-odd",
  gate: "shared-gate",
  board: "shared-board",
  even: "shared-even",
  odd: "shared-odd",
} as const;

const NAME = /^[A-Za-z0-9._-]{1,200}$/;

/** Why `name` cannot name a paged resource, or `undefined` if it can. */
export function resourceNameProblem(name: unknown): string | undefined {
  if (typeof name !== "string" || !NAME.test(name) || name === "." || name === "..") {
    return "a resource name is 1 to 200 letters, digits, dots, dashes and underscores";
  }
  // Some file systems ignore case.
  const folded = name.toLowerCase();
  const reserved = Object.values<string>(SystemResource).includes(folded) || /^scratch-\d+$/.test(folded);
  return reserved ? `the resource name "${name}" is reserved for the store itself` : undefined;
}
