import { fault, preview } from "../base/faults.js";
import type { Scope } from "../transactions/scope.js";

/** What a host registers under `Tokens.ProcedureModule`. */
export interface ProcedureModule {
  /** What locations call it. The last module registered under a name wins. */
  readonly name: string;
  /** Its functions: a module namespace, or any object. Only its own properties count. */
  readonly exports: object;
}

/** A function that a location leads to. */
export type ProcedureFunction = (...args: unknown[]) => unknown;

const served = new WeakMap<object, ProcedureModules>();

/** The modules that one database's procedures may use. Nothing else can be reached from a stored definition. */
export class ProcedureModules {
  /** How many procedures are running, one inside another. */
  depth = 0;
  private readonly byName = new Map<string, object>();

  constructor(storeName: string, modules: readonly ProcedureModule[]) {
    for (const module of modules) {
      if (typeof module?.name !== "string" || typeof module.exports !== "object" || module.exports === null) {
        const problem = `a procedure module must be { name, exports }, not ${preview(module)}`;
        throw fault("INVALID_ARGUMENT", storeName, problem);
      }
      this.byName.set(module.name, module.exports);
    }
  }

  /** The modules of the database that a scope belongs to. */
  static of({ store, storeName }: Scope): ProcedureModules {
    return served.get(store) ?? new ProcedureModules(storeName, []);
  }

  /** Makes these the modules of every scope whose `store` this is. */
  serve<Store extends object>(store: Store): Store {
    served.set(store, this);
    return store;
  }

  /** The function at a location. A module's name may hold dots, and the whole location is tried as one first. */
  resolve(subject: string, location: string): ProcedureFunction {
    const dot = this.byName.has(location) ? -1 : location.lastIndexOf(".");
    const [module, name] = dot < 0 ? [location, "invoke"] : [location.slice(0, dot), location.slice(dot + 1)];
    const exports = this.byName.get(module);
    if (exports === undefined) {
      throw fault("NOT_FOUND", subject, `no module ${preview(module)} is registered under Tokens.ProcedureModule`);
    }
    const found: unknown = Object.prototype.propertyIsEnumerable.call(exports, name) && Reflect.get(exports, name);
    if (typeof found === "function") return found.bind(exports) as ProcedureFunction;
    throw fault("NOT_FOUND", subject, `module ${preview(module)} exports no function ${preview(name)}`);
  }
}
