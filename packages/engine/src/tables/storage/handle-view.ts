import { sameNames, type TableDefinition } from "../schema/definition.js";
import { defaultFunctions } from "../schema/definition-edits.js";

/** What a handle takes from its definition, and the store does not have. A name that the table lacks is passed over. */
export interface HandleView {
  /** The columns that it shows first, in this order. */
  readonly names: readonly string[];
  /** Whether the other columns are hidden from its rows, and kept by its writes. */
  readonly hidesOthers: boolean;
  readonly defaults: ReadonlyMap<string, () => unknown>;
}

/** For each definition, its plain view and the one that hides. Handles share them, and so all that formats derive. */
const views = new WeakMap<TableDefinition, readonly [HandleView, HandleView]>();

/** The view of a handle that is opened with `definition`, or `undefined` if it sees the table just as it is stored. */
export function viewOf(
  definition: TableDefinition,
  stored: TableDefinition,
  hidesOthers: boolean,
): HandleView | undefined {
  let both = views.get(definition);
  if (both === undefined) {
    const view = { names: definition.columnNames, defaults: defaultFunctions(definition) };
    both = [
      { ...view, hidesOthers: false },
      { ...view, hidesOthers: true },
    ];
    views.set(definition, both);
  }
  const [plain, hiding] = both;
  if (hidesOthers) return hiding;
  return plain.defaults.size === 0 && sameNames(plain.names, stored.columnNames) ? undefined : plain;
}

/** The view of a handle that has added or altered a column. A function among its options is the handle's to keep. */
export function withColumn(view: HandleView | undefined, name: string, fallback: unknown): HandleView | undefined {
  if (view === undefined && typeof fallback !== "function") return undefined;
  const { names = [], hidesOthers = false } = view ?? {};
  const defaults = new Map(view?.defaults);
  if (typeof fallback === "function") defaults.set(name, fallback as () => unknown);
  else defaults.delete(name);
  return { names: hidesOthers && !names.includes(name) ? [...names, name] : names, hidesOthers, defaults };
}

/** The view of a handle that has renamed a column. It keeps the old name too, in case of a rollback. */
export function withRenamedColumn(view: HandleView | undefined, from: string, to: string): HandleView | undefined {
  if (view === undefined) return undefined;
  const names = view.names.flatMap((name) => (name === from ? [from, to] : name === to ? [] : [name]));
  const fallback = view.defaults.get(from);
  return withColumn({ ...view, names }, to, fallback);
}
