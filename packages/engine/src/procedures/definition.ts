import { fault, preview } from "../base/faults.js";
import { checkOptions } from "../base/options.js";
import { describeName } from "../tables/query/describe.js";
import type { NamedType } from "../tables/schema/cell.js";
import { COLUMN_TYPES, parseType, specOf } from "../tables/schema/column.js";
import type { ColumnSpec, ColumnSpecs } from "../tables/schema/row-types.js";

/** What `define` takes. Types are those of columns. */
export interface ProcedureSpec {
  /** `module`, for its `invoke` export, or `module.function`. */
  readonly location: string;
  /** The types of the arguments, in order: a list of types, or names and types as for a table's columns. */
  readonly params?: readonly ColumnSpec[] | ColumnSpecs | undefined;
  /** Left out or null if it returns nothing. */
  readonly returns?: ColumnSpec | null | undefined;
  /** Passed on to the function. The engine grants and refuses nothing by it. */
  readonly owner?: string | null | undefined;
}

/** A stored procedure. Parameters that were given no names are `$1`, `$2` and so on. */
export interface ProcedureDefinition {
  readonly name: string;
  readonly location: string;
  readonly params: readonly (readonly [name: string, type: ColumnSpec])[];
  readonly returns: ColumnSpec | null;
  readonly owner: string | null;
}

/** A checked definition, with its types parsed. */
export class Procedure {
  readonly definition: ProcedureDefinition;
  readonly params: readonly NamedType[];
  readonly result: NamedType | undefined;

  /** Errors are about `subject`. */
  constructor(
    readonly subject: string,
    name: string,
    spec: ProcedureSpec,
  ) {
    checkOptions(subject, spec, ["name", "location", "params", "returns", "owner"]);
    const { location, params = [], returns = null, owner = null } = spec;
    if (typeof name !== "string") throw this.refusal("a procedure's name must be a string");
    if (typeof location !== "string" || location === "") {
      throw this.refusal(`the location must be "module" or "module.function", not ${preview(location)}`);
    }
    if (owner !== null && typeof owner !== "string")
      throw this.refusal(`the owner must be a string, not ${preview(owner)}`);
    this.params = this.parameters(params);
    this.result = returns === null ? undefined : this.typed(name, returns, "the result");
    const pairs = this.params.map((param) => [param.name, specOf(param)] as const);
    this.definition = { name, location, params: pairs, returns, owner };
  }

  /** Such as `late(origin: text, minutes: integer?): integer`. */
  get signature(): string {
    const { name, params, returns } = this.definition;
    const listed = params.map(([param, type], place) =>
      param === `$${place + 1}` ? type : `${describeName(param)}: ${type}`,
    );
    return `${describeName(name)}(${listed.join(", ")}): ${returns ?? "void"}`;
  }

  private parameters(params: unknown): NamedType[] {
    if (typeof params !== "object" || params === null)
      throw this.refusal(`params must be a list, not ${preview(params)}`);
    const seen = new Set<string>();
    return Array.from(Array.isArray(params) ? params : Object.entries(params), (param, place) => {
      const [name, type] = Array.isArray(param) ? param : [`$${place + 1}`, param];
      if (typeof name !== "string" || seen.has(name))
        throw this.refusal(`${preview(name)} is not a new parameter name`);
      seen.add(name);
      return this.typed(name, type, `parameter ${preview(name)}`);
    });
  }

  private typed(name: string, spec: unknown, what: string): NamedType {
    const type = parseType(spec);
    if (type !== undefined) return { name, ...type };
    throw this.refusal(`${what} has the type ${preview(spec)}; the types are ${COLUMN_TYPES.join(", ")}`);
  }

  private refusal(problem: string): Error {
    return fault("INVALID_ARGUMENT", this.subject, problem);
  }
}
