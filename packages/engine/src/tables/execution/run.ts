import type { ScratchFile } from "../../buffer/scratch-file.js";
import type { Pin, Scope, State } from "../../transactions/scope.js";
import type { TableFormat } from "../storage/table-format.js";

/** What one execution of a query holds: its states, and the room that its steps spill to. */
export class Run {
  /** How many bytes one step may hold. */
  readonly memoryBudget: number;
  /** The tables whose rows have been traced. An origin names its table by a place here. */
  readonly traced: TableFormat[] = [];
  private readonly spillScope: Scope;
  /** Each scope is read once, before any cursor is made: a later read could bring in the commits of a shared store. */
  private readonly states: readonly State[];
  private pins: Map<Scope, Pin> | undefined = undefined;
  private held: { release(): void }[] | undefined = undefined;

  /** A run is `frozen` if the user's code can write before it ends. Errors are about `owner`. */
  constructor(
    readonly owner: { readonly subject: string },
    private readonly scopes: readonly Scope[],
    private readonly frozen: boolean,
  ) {
    this.states = scopes.map((scope) => scope.read());
    this.spillScope = scopes.reduce((best, scope) => (scope.memoryBudget < best.memoryBudget ? scope : best));
    this.memoryBudget = this.spillScope.memoryBudget;
  }

  stateOf(scope: Scope): State {
    if (!this.frozen) return this.states[this.scopes.indexOf(scope)];
    this.pins ??= new Map();
    const pin = this.pins.get(scope) ?? this.hold(scope.freeze());
    this.pins.set(scope, pin);
    return pin.state;
  }

  /** Releases `thing` once, when the run ends. */
  hold<T extends { release(): void }>(thing: T): T {
    this.held ??= [];
    this.held.push(thing);
    return thing;
  }

  /** The run closes the file when it ends, if its user has not. */
  createScratchFile(): ScratchFile {
    const file = this.spillScope.createScratchFile();
    this.hold({ release: () => file.close() });
    return file;
  }

  /** May be repeated. */
  close(): void {
    if (this.held !== undefined) for (const thing of this.held.splice(0)) thing.release();
  }
}
