// Procedures' definitions in the schema tree.
import { preview } from "../base/faults.js";
import { listEntries, parseEntry, readEntry, schemaKey, textBuffer } from "../tables/storage/schema-entry.js";
import type { State } from "../transactions/scope.js";
import { Procedure, type ProcedureDefinition } from "./definition.js";

/** Starts the key of a procedure's entry. */
export const PROCEDURE_PREFIX = "p";

/** Names a procedure in errors. */
export function procedureSubject(storeName: string, name: string): string {
  return `${storeName}, procedure ${preview(name)}`;
}

/** Checks the text of an entry. */
export function parseProcedure(storeName: string, text: string): Procedure {
  const build = (stored: ProcedureDefinition) =>
    new Procedure(procedureSubject(storeName, stored.name), stored.name, stored);
  return parseEntry(storeName, text, build);
}

/** The procedure of this name, if there is one. */
export function findProcedure(storeName: string, state: State, name: string): Procedure | undefined {
  const text = readEntry(state, schemaKey(PROCEDURE_PREFIX, name));
  const procedure = text === undefined ? undefined : parseProcedure(storeName, text);
  return procedure?.definition.name === name ? procedure : undefined;
}

/** In order of name. */
export function listProcedures(storeName: string, state: State): Procedure[] {
  return listEntries(state, PROCEDURE_PREFIX).map((text) => parseProcedure(storeName, text));
}

/** Replaces any procedure of the same name. */
export function putProcedure(state: State, definition: ProcedureDefinition): void {
  state.schema.put(schemaKey(PROCEDURE_PREFIX, definition.name), textBuffer(JSON.stringify(definition)));
}

/** Does nothing if there is no such procedure. */
export function deleteProcedure(state: State, name: string): void {
  state.schema.delete(schemaKey(PROCEDURE_PREFIX, name));
}
