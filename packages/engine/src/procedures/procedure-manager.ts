import { fault, preview } from "../base/faults.js";
import { ListedRelation } from "../tables/planning/leaf-relations.js";
import { checkedCell, fromCell, type NamedType } from "../tables/schema/cell.js";
import { defineTable } from "../tables/schema/definition.js";
import type { JsonValue } from "../tables/schema/row-types.js";
import { listEntries, parseEntry, readEntry, schemaKey, textBuffer } from "../tables/storage/schema-entry.js";
import { columnsOf } from "../tables/storage/table-format.js";
import { Table } from "../tables/table.js";
import type { State } from "../transactions/scope.js";
import type { StoreScope } from "../transactions/store-scope.js";
import { CallScope } from "./call-scope.js";
import { Procedure, type ProcedureDefinition, type ProcedureSpec } from "./definition.js";
import { ProcedureModules } from "./modules.js";

/** A row of the system table of procedures. */
export interface ProcedureRow {
  name: string;
  location: string;
  params: NonNullable<JsonValue>;
  returns: string | null;
  owner: string | null;
  signature: string;
}

const PREFIX = "p";
/** How deep procedures may call each other. Running out of stack in the middle of a write would be worse. */
const MAX_DEPTH = 100;

const SYSTEM_TABLE = defineTable("procedures", {
  columns: { name: "text", location: "text", params: "json", returns: "text?", owner: "text?", signature: "text" },
});

/** A store's procedures. The store holds their names, types and locations; their code is the host's. */
export class ProcedureManager {
  private readonly scope: StoreScope;
  private readonly modules: ProcedureModules;
  private readonly transactionOver: (scope: StoreScope) => unknown;

  /** @internal `transactionOver` makes what a function gets as `context.transaction`. */
  constructor(scope: StoreScope, transactionOver: (scope: StoreScope) => unknown) {
    this.scope = scope;
    this.modules = ProcedureModules.of(scope);
    this.transactionOver = transactionOver;
  }

  /** A read-only table of all procedures, by name. */
  get table(): Table<ProcedureRow, "procedures"> {
    const rows = (state: State) =>
      listEntries(state, PREFIX).map((text) => {
        const { definition, signature } = this.parse(text);
        const { name, location, params, returns, owner } = definition;
        return [name, location, JSON.stringify(params), returns, owner, signature];
      });
    return new Table(new ListedRelation(SYSTEM_TABLE.name, columnsOf(SYSTEM_TABLE), this.scope, rows));
  }

  /** Stores a procedure, in place of any of that name. Its module need not be registered until it is invoked. */
  define(name: string, spec: ProcedureSpec): void {
    const { definition } = new Procedure(this.subjectOf(name), name, spec);
    this.scope.write((state) => state.schema.put(schemaKey(PREFIX, name), textBuffer(JSON.stringify(definition))));
  }

  /** Whether there is a procedure of this name. */
  exists(name: string): boolean {
    return this.find(name) !== undefined;
  }

  /** Removes a procedure, which must exist. */
  delete(name: string): void {
    this.existing(name);
    this.scope.write((state) => state.schema.delete(schemaKey(PREFIX, name)));
  }

  /** The stored definition of a procedure, which must exist. */
  definition(name: string): ProcedureDefinition {
    return this.existing(name).definition;
  }

  /** A procedure's name and types, such as `late(origin: text, minutes: integer?): integer`. */
  signature(name: string): string {
    return this.existing(name).signature;
  }

  /** Calls a procedure with arguments in order or by name. A throw or a result of the wrong type undoes its writes. */
  invoke(name: string, args: readonly unknown[] | Readonly<Record<string, unknown>> = []): unknown {
    const { scope, modules } = this;
    const procedure = this.existing(name);
    const { subject, definition } = procedure;
    const values = checkedArguments(procedure, args);
    const run = modules.resolve(subject, definition.location);
    if (/Async|Generator/.test(Object.prototype.toString.call(run))) throw notSynchronous(subject);
    if (modules.depth >= MAX_DEPTH) throw fault("LIMIT", subject, `procedures nest more than ${MAX_DEPTH} deep`);
    const callScope = new CallScope(scope, subject);
    const context = Object.freeze({ transaction: this.transactionOver(callScope), owner: definition.owner });
    const call = () => checkedResult(procedure, run(context, ...values));
    modules.depth++;
    try {
      return scope.transact(call);
    } finally {
      modules.depth--;
      callScope.end();
    }
  }

  private subjectOf(name: string): string {
    return `${this.scope.storeName}, procedure ${preview(name)}`;
  }

  private find(name: string): Procedure | undefined {
    if (typeof name !== "string") throw fault("INVALID_ARGUMENT", this.subjectOf(name), "its name must be a string");
    const text = readEntry(this.scope.read(), schemaKey(PREFIX, name));
    const procedure = text === undefined ? undefined : this.parse(text);
    return procedure?.definition.name === name ? procedure : undefined;
  }

  private existing(name: string): Procedure {
    const procedure = this.find(name);
    if (procedure === undefined)
      throw fault("NOT_FOUND", this.scope.storeName, `there is no procedure ${preview(name)}`);
    return procedure;
  }

  private parse(text: string): Procedure {
    const build = (stored: ProcedureDefinition) => new Procedure(this.subjectOf(stored.name), stored.name, stored);
    return parseEntry(this.scope.storeName, text, build);
  }
}

/** The function gets copies, so it cannot change the caller's objects. Trailing nullable arguments may be left out. */
function checkedArguments(procedure: Procedure, given: object): unknown[] {
  const { subject, params, signature } = procedure;
  const args = Object.prototype.toString.call(given) === "[object Object]" ? inOrder(procedure, given) : given;
  if (!Array.isArray(args) || args.length > params.length) {
    throw fault("INVALID_ARGUMENT", subject, `${signature} cannot take the arguments ${preview(args)}`);
  }
  return params.map((param, place) => checkedValue(param, args[place], subject, "parameter"));
}

function inOrder({ subject, params, signature }: Procedure, named: object): unknown[] {
  const values = new Map(Object.entries(named));
  for (const name of values.keys()) {
    if (params.some((param) => param.name === name)) continue;
    throw fault("INVALID_ARGUMENT", subject, `${signature} has no parameter ${preview(name)}`);
  }
  return params.map(({ name }) => values.get(name));
}

function checkedResult({ subject, result }: Procedure, value: unknown): unknown {
  if (typeof Object(value).then === "function") {
    // Whatever it still does is refused, and that must not end the process as an unhandled rejection.
    Promise.resolve(value).catch(() => {});
    throw notSynchronous(subject);
  }
  if (result !== undefined) return checkedValue(result, value, subject, "the result of");
  if (value === undefined || value === null) return undefined;
  throw fault("INVALID_ARGUMENT", subject, `it is declared to return nothing, but returned ${preview(value)}`);
}

function checkedValue(type: NamedType, value: unknown, subject: string, role: string): unknown {
  return fromCell(type.kind, checkedCell(type, value, subject, "INVALID_ARGUMENT", role));
}

function notSynchronous(subject: string): Error {
  return fault("INVALID_ARGUMENT", subject, "a procedure must finish before it returns, as its savepoint ends there");
}
