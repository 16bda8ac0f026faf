// Foreign keys among definitions. A child names its parent, and the parent lists the ids of its children: so whoever
// deletes a row has read the list, and conflicts with a transaction that adds to it.
import { preview } from "../../base/faults.js";
import type { State } from "../../transactions/scope.js";
import { type Column, Kind, typeOf } from "../schema/column.js";
import { columnsOf, optionsOf, type TableDefinition } from "../schema/definition.js";
import { withTableRenamed } from "../schema/definition-edits.js";
import { type TableOwner, violation } from "../schema/violation.js";
import type { Catalog } from "../storage/catalog.js";
import type { StoredRows } from "../storage/stored-rows.js";
import type { TableFormat } from "../storage/table-format.js";
import { referrersOf } from "./references.js";

/** Refuses a definition that refers to a missing table, or to one whose key its column cannot hold. */
export function requireFittingParents(
  catalog: Catalog,
  state: State,
  owner: TableOwner,
  definition: TableDefinition,
): void {
  if (definition.columnOptions === undefined) return;
  for (const column of columnsOf(definition)) {
    const problem = misfit(catalog, state, definition, column);
    if (problem !== undefined) throw violation("definition", owner, [column.name], problem);
  }
}

/** What is wrong with a column's reference, if it has one and anything is. */
export function misfit(
  catalog: Catalog,
  state: State,
  definition: TableDefinition,
  column: Column,
): string | undefined {
  const { references } = optionsOf(definition, column.name);
  if (references === undefined) return undefined;
  const start = `column ${preview(column.name)} refers to table ${preview(references)}`;
  const parent = references === definition.name ? definition : catalog.byName(state, references)?.format.definition;
  if (parent === undefined) return `${start}, which must be in the same store first`;
  const key = columnsOf(parent).find(({ name }) => name === parent.primaryKey[0]);
  if (key === undefined || parent.primaryKey.length > 1) return `${start}, which needs a primary key of one column`;
  const describe = ({ kind }: Column) => `${typeOf(kind)}${kind === Kind.Caseless ? " with ignoreCase" : ""}`;
  return key.kind === column.kind ? undefined : `${start}, whose key is ${describe(key)} and not ${describe(column)}`;
}

/** Brings the parents' lists into line with a table that has been created, altered or dropped. */
export function relink(
  catalog: Catalog,
  state: State,
  before: TableFormat | undefined,
  after: TableFormat | undefined,
): void {
  const [left, joined] = [before, after].map(parentsOf);
  const change = (name: string, edit: (ids: readonly string[]) => readonly string[]) => {
    const parent = catalog.byName(state, name)?.format;
    if (parent !== undefined) catalog.redefine(state, parent, { referrers: edit(parent.referrers) });
  };
  for (const name of left) if (!joined.has(name)) change(name, (ids) => ids.filter((id) => id !== before?.id));
  for (const name of joined) if (!left.has(name) && after !== undefined) change(name, (ids) => [...ids, after.id]);
}

/** The ids that a table's list must hold, going by the definitions of all the tables. */
export function expectedReferrers(parent: TableFormat, tables: readonly StoredRows[]): string[] {
  return tables.filter(({ format }) => parentsOf(format).has(parent.name)).map(({ format }) => format.id);
}

/** Refuses to drop a table that another refers to, even one that is empty. */
export function requireUnreferenced(catalog: Catalog, table: StoredRows): void {
  for (const [child, { column }] of referrersOf(catalog, table)) {
    if (child === table) continue;
    const problem = `column ${preview(column.name)} refers to table ${preview(table.format.name)}`;
    throw violation(
      "reference",
      child.format,
      [column.name],
      `${problem}, which cannot be dropped before that table, column or reference is`,
    );
  }
}

/** Makes the other tables that refer to one call it by its new name. */
export function followRename(catalog: Catalog, { state, format }: StoredRows, name: string): void {
  for (const id of format.referrers) {
    const child = catalog.byId(state, id)?.format;
    if (child === undefined) continue;
    catalog.redefine(state, child, {
      definition: withTableRenamed(child.subject, child.definition, format.name, name),
    });
  }
}

function parentsOf(format: TableFormat | undefined): Set<string> {
  return new Set(format?.references.map(({ parent }) => parent).filter((name) => name !== format.name));
}
