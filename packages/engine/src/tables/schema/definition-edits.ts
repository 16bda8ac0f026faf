// Definitions that are made from others.

import {
  type AnyIndexSpec,
  buildDefinition,
  type IndexDefinition,
  optionsOf,
  type TableDefinition,
} from "./definition.js";
import type { ColumnDeclaration, ColumnOptions, ColumnSpec } from "./row-types.js";

/** All that a definition says about one column. */
export type FullDeclaration = ColumnOptions & { readonly type: ColumnSpec };

interface Edits {
  readonly name?: string;
  readonly columns?: readonly (readonly [string, ColumnDeclaration])[];
  readonly primaryKey?: readonly string[];
  readonly indexes?: readonly AnyIndexSpec[];
}

/** All that a definition says about a column that it has. */
export function declarationOf(definition: TableDefinition, name: string): FullDeclaration {
  return { type: definition.columns[name], ...optionsOf(definition, name) };
}

/** Each column's name and declaration, in order. */
export function declarationsOf(definition: TableDefinition): [string, FullDeclaration][] {
  return definition.columnNames.map((name) => [name, declarationOf(definition, name)]);
}

/** A checked definition with some parts replaced. Errors are about `subject`. */
export function edited(subject: string, definition: TableDefinition, edits: Edits): TableDefinition {
  const { name, primaryKey, indexes } = definition;
  const spec = { name, columns: declarationsOf(definition), primaryKey, indexes, ...edits };
  return buildDefinition(subject, spec.name, spec);
}

/** The definition once the table `from`, which is this one or one that it refers to, is called `to`. */
export function withTableRenamed(
  subject: string,
  definition: TableDefinition,
  from: string,
  to: string,
): TableDefinition {
  // The new name is checked as a name before it is checked as a reference.
  const renamed = definition.name === from ? edited(subject, definition, { name: to }) : definition;
  const columns = declarationsOf(definition).map(
    ([name, own]) => [name, own.references === from ? { ...own, references: to } : own] as const,
  );
  return edited(subject, renamed, { columns });
}

/** The definition once the column `from` is called `to`. */
export function withColumnRenamed(
  subject: string,
  definition: TableDefinition,
  from: string,
  to: string,
): TableDefinition {
  const rename = (name: string) => (name === from ? to : name);
  return edited(subject, definition, {
    columns: declarationsOf(definition).map(([name, own]) => [rename(name), own]),
    primaryKey: definition.primaryKey.map(rename),
    indexes: definition.indexes.map(({ columns, unique, each }) =>
      each === undefined ? { columns: columns.map(rename), unique } : { each: rename(each), unique },
    ),
  });
}

/** The defaults that are functions, by column. */
export function defaultFunctions({ columnOptions = {} }: TableDefinition): Map<string, () => unknown> {
  const functions = new Map<string, () => unknown>();
  for (const [name, { default: value }] of Object.entries(columnOptions)) {
    if (typeof value === "function") functions.set(name, value as () => unknown);
  }
  return functions;
}

/** The definition as a store holds it: without the defaults that are functions. */
export function withoutFunctions(definition: TableDefinition): TableDefinition {
  const functions = defaultFunctions(definition);
  if (functions.size === 0) return definition;
  const columns = declarationsOf(definition).map(
    ([name, own]) => [name, functions.has(name) ? { ...own, default: undefined } : own] as const,
  );
  return edited(definition.name, definition, { columns });
}

/** The indexes of a definition, and then one for each reference that neither they nor the key can be searched by. */
export function allIndexesOf(definition: TableDefinition): IndexDefinition[] {
  const { columnNames, primaryKey, indexes } = definition;
  const leads = (name: string) =>
    primaryKey[0] === name || indexes.some(({ columns, each }) => each === undefined && columns[0] === name);
  const unserved = columnNames.filter((name) => optionsOf(definition, name).references !== undefined && !leads(name));
  return [...indexes, ...unserved.map((name) => ({ columns: [name], unique: false }))];
}

/** Whether a stored definition has anything that the first release would misread or ignore. */
export function hasConstraints({ columnOptions, indexes }: TableDefinition): boolean {
  return columnOptions !== undefined || indexes.some(({ each }) => each !== undefined);
}
