import { fault, preview } from "../base/faults.js";
import { ListedRelation } from "../tables/planning/leaf-relations.js";
import { columnsOf, defineTable } from "../tables/schema/definition.js";
import type { JsonValue } from "../tables/schema/row-types.js";
import { Table } from "../tables/table.js";
import { needsOwnTurn } from "../transactions/own-turn.js";
import type { State } from "../transactions/scope.js";
import type { StoreScope } from "../transactions/store-scope.js";
import { isResumable } from "../transactions/synchronous.js";
import { CallScope } from "./call-scope.js";
import { checkedArguments, checkedResult, notSynchronous } from "./call-values.js";
import { Procedure, type ProcedureDefinition, type ProcedureSpec } from "./definition.js";
import { ProcedureModules } from "./modules.js";
import { deleteProcedure, findProcedure, listProcedures, procedureSubject, putProcedure } from "./stored-procedures.js";

/** A row of the system table of procedures. */
export interface ProcedureRow {
  name: string;
  location: string;
  params: NonNullable<JsonValue>;
  returns: string | null;
  owner: string | null;
  signature: string;
}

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
      listProcedures(this.scope.storeName, state).map(({ definition, signature }) => {
        const { name, location, params, returns, owner } = definition;
        return [name, location, JSON.stringify(params), returns, owner, signature];
      });
    return new Table(new ListedRelation(SYSTEM_TABLE.name, columnsOf(SYSTEM_TABLE), this.scope, rows));
  }

  /** Stores a procedure, in place of any of that name. Its module need not be registered until it is invoked. */
  define(name: string, spec: ProcedureSpec): void {
    const { definition } = new Procedure(procedureSubject(this.scope.storeName, name), name, spec);
    this.scope.write((state) => putProcedure(state, definition));
  }

  /** Whether there is a procedure of this name. */
  exists(name: string): boolean {
    return this.find(name) !== undefined;
  }

  /** Removes a procedure, which must exist. */
  delete(name: string): void {
    this.existing(name);
    this.scope.write((state) => {
      // Another opener of a shared store may have been first.
      this.existing(name);
      deleteProcedure(state, name);
    });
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
    if (needsOwnTurn(scope)) return scope.transact(() => this.invoke(name, args));
    const procedure = this.existing(name);
    const { subject, definition } = procedure;
    const values = checkedArguments(procedure, args);
    const run = modules.resolve(subject, definition.location);
    if (isResumable(run)) throw notSynchronous(subject);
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

  private find(name: string): Procedure | undefined {
    const { storeName } = this.scope;
    if (typeof name === "string") return findProcedure(storeName, this.scope.read(), name);
    throw fault("INVALID_ARGUMENT", procedureSubject(storeName, name), "its name must be a string");
  }

  private existing(name: string): Procedure {
    const procedure = this.find(name);
    if (procedure === undefined)
      throw fault("NOT_FOUND", this.scope.storeName, `there is no procedure ${preview(name)}`);
    return procedure;
  }
}
