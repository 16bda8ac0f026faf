import type { State } from "../../transactions/scope.js";
import { Sequence } from "./sequence.js";
import type { StoredDefinition } from "./table-format.js";

/** One table's sequences in one era. */
export interface TableSequences {
  /** Behind `nextUniqueId` and generated keys. */
  readonly ids: Sequence;
  /** Orders the rows of a table without a primary key. */
  readonly rowNumbers: Sequence;
}

/** What is in memory for one table id. */
interface Eras {
  readonly sequences: Map<number, TableSequences>;
  /** The era of the next table to be created under the id. Concurrent creators share it, and so its numbers. */
  ofNewTable: number;
}

/** A transaction whose end may leave eras of a table id without a use. */
interface Unsettled {
  readonly id: string;
  readonly transaction: State["lifetime"];
}

const FIRST_SWEEP = 32;
/** Holds the last era of a shared store, whose openers have no memory in common. */
const ERAS = "eras";

/**
 * The sequences of one store's tables. A sequence in memory never steps back, since no rollback could undo that. To
 * start again, after a drop or `setUniqueId`, a table moves to a new era, which has new sequences. The era is stored in
 * the table's definition, so each state draws from the sequences that are right for it.
 */
export class Sequences {
  private readonly byId = new Map<string, Eras>();
  private lastEra = 0;
  private unsettled: Unsettled[] = [];
  private nextSweep = FIRST_SWEEP;

  constructor(private readonly isShared: boolean) {}

  of(state: State, { id, era }: StoredDefinition): TableSequences {
    return this.byId.get(id)?.sequences.get(era) ?? this.add(state, id, era, undefined);
  }

  eraOfNewTable(state: State, id: string): number {
    const { ofNewTable } = this.touch(state, id);
    return this.isShared ? state.counter(ERAS) : ofNewTable;
  }

  /** A new era for a table, with sequences that have given nothing. */
  eraAfter(state: State, table: StoredDefinition): number {
    this.lastEra = Math.max(this.lastEra, table.era, state.counter(ERAS)) + 1;
    if (this.isShared) state.raiseCounter(ERAS, this.lastEra);
    this.add(state, table.id, this.lastEra, this.of(state, table));
    return this.lastEra;
  }

  /** Removes a table's counters. The next table with its id starts at 1. */
  drop(state: State, table: StoredDefinition): void {
    const { ids, rowNumbers } = this.of(state, table);
    ids.remove(state);
    rowNumbers.remove(state);
    this.touch(state, table.id).ofNewTable = this.eraAfter(state, table);
  }

  /** Once there are enough to be worth it: the ids whose eras were changed, by transactions that have all ended. */
  takeSettled(): string[] {
    const { unsettled } = this;
    if (unsettled.length < this.nextSweep) return [];
    this.unsettled = unsettled.filter(({ transaction }) => !transaction.isOver);
    this.nextSweep = FIRST_SWEEP + 2 * this.unsettled.length;
    const settled = new Set(unsettled.map(({ id }) => id));
    for (const { id } of this.unsettled) settled.delete(id);
    return [...settled];
  }

  /** Frees all of a settled id's eras but the committed one, if it has one. Whoever still uses another will conflict. */
  keepOnly(id: string, era: number | undefined): void {
    const eras = this.byId.get(id);
    if (eras === undefined || era === undefined) {
      this.byId.delete(id);
      return;
    }
    for (const [each, { ids, rowNumbers }] of eras.sequences) {
      ids.earlier = rowNumbers.earlier = undefined;
      if (each !== era) eras.sequences.delete(each);
    }
  }

  private add(state: State, id: string, era: number, earlier: TableSequences | undefined): TableSequences {
    const sequences = {
      ids: new Sequence(id, this.isShared, earlier?.ids),
      rowNumbers: new Sequence(`${id}#`, this.isShared, earlier?.rowNumbers),
    };
    this.touch(state, id).sequences.set(era, sequences);
    return sequences;
  }

  private touch({ lifetime }: State, id: string): Eras {
    const eras = this.byId.get(id) ?? { sequences: new Map(), ofNewTable: this.lastEra };
    this.byId.set(id, eras);
    this.unsettled.push({ id, transaction: lifetime });
    return eras;
  }
}
