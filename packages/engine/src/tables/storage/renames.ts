// Which table a handle means. A handle stands for a name, and a rename takes every handle of the old name along to the
// new one. Renames are logged in the schema tree, so each state has exactly those that have happened in it, and the
// answer depends neither on when a handle was last used nor on which transaction or process did the renaming.
import { ByteBuffer } from "../../base/byte-buffer.js";
import { keyText, loadKey } from "../../encoding/key-text.js";
import { appendKeyElement } from "../../encoding/key-writer.js";
import type { State } from "../../transactions/scope.js";
import { startingWith } from "./row-keys.js";
import { parseEntry, peekEntry, schemaKey, textBuffer, textOf } from "./schema-entry.js";
import { Sequence } from "./sequence.js";
import type { StoredDefinition } from "./table-format.js";

/** Starts the schema key of a rename, which the old name and the rename's number end. */
const RENAME = "tr";
/** Starts the schema key of a renamed table's identity, which its id ends. */
const ORIGIN = "to";
/** Holds the highest number of a rename. */
const COUNTER = "renames";

/** What a handle stands for, for good: a name, from some point in the log on. */
export interface TableIdentity {
  readonly name: string;
  /** The renames of that name with higher numbers are the ones that take the handle along. */
  readonly since: number;
  /** The id of the table that the handle was opened on. It is a shortcut, and may have passed to another table. */
  readonly id: string;
}

/** A rename with the new name, or the identity of a table with the number of its last rename. */
interface Entry {
  readonly number: number;
  readonly name: string;
  readonly since: number;
}

/** One store's log of renames. Reading it is not recorded: a rename conflicts through the definition that it changes. */
export class Renames {
  private readonly numbers: Sequence;
  /** The last rename before the first handle was opened. Those up to it concern no handle. */
  private horizon: number | undefined = undefined;
  private isTrimmed = false;

  constructor(
    private readonly storeName: string,
    private readonly isShared: boolean,
  ) {
    this.numbers = new Sequence(COUNTER, isShared);
  }

  /** For a renamed table this is its first name, so that a handle goes back with it if the renames are rolled back. */
  identityOf(state: State, { id, definition }: StoredDefinition): TableIdentity {
    const horizon = this.horizonIn(state);
    if (!this.hasAny(state)) return { name: definition.name, since: horizon, id };
    const origin = this.originOf(state, id);
    if (origin !== undefined) return { name: origin.name, since: origin.since, id };
    return {
      name: definition.name,
      since: this.renameOf(state, definition.name, horizon, true)?.number ?? horizon,
      id,
    };
  }

  /** Whether the table with the identity's id has been renamed, and has that identity. */
  isRenamed(state: State, { name, since, id }: TableIdentity): boolean {
    const origin = this.hasAny(state) ? this.originOf(state, id) : undefined;
    return origin?.name === name && origin.since === since;
  }

  /** The name that the renames have taken an identity to. */
  retrace(state: State, identity: TableIdentity): string {
    if (!this.hasAny(state)) return identity.name;
    for (let { name, since } = identity; ; ) {
      const rename = this.renameOf(state, name, since, false);
      if (rename === undefined) return name;
      name = rename.name;
      since = rename.number;
    }
  }

  /** Logs that a table is about to get a new name. */
  record(state: State, table: StoredDefinition, newName: string): void {
    const { name, since } = this.identityOf(state, table);
    this.trim(state);
    // A number from a reserved block could commit below another opener's horizon. One after `setCounter` conflicts instead.
    if (this.isShared) state.setCounter(COUNTER, state.counter(COUNTER));
    const number = this.numbers.draw(state, this.storeName);
    state.schema.put(renameKey(table.definition.name, number), textBuffer(JSON.stringify({ number, name: newName })));
    state.schema.put(schemaKey(ORIGIN, table.id), textBuffer(JSON.stringify({ number, name, since })));
  }

  /** Its renames stay, for the handles that they have taken along. */
  forgetTable(state: State, id: string): void {
    state.schema.delete(schemaKey(ORIGIN, id));
  }

  private horizonIn(state: State): number {
    this.horizon ??= state.counter(COUNTER);
    return this.horizon;
  }

  private hasAny(state: State): boolean {
    return state.counter(COUNTER) > this.horizonIn(state);
  }

  private originOf(state: State, id: string): Entry | undefined {
    const text = peekEntry(state, schemaKey(ORIGIN, id));
    const origin = text === undefined ? undefined : this.parse(text);
    return origin !== undefined && origin.number > this.horizonIn(state) ? origin : undefined;
  }

  /** The first or last rename of `name` whose number is above `since`. */
  private renameOf(state: State, name: string, since: number, last: boolean): Entry | undefined {
    const { high } = startingWith(schemaKey(RENAME, name), new ByteBuffer(64));
    const scan = state.schema.peekScan({ low: renameKey(name, since + 1), high }, { reverse: last });
    const text = scan.next() ? textOf(scan) : undefined;
    scan.close();
    const rename = text === undefined ? undefined : this.parse(text);
    return rename !== undefined && rename.number > since ? rename : undefined;
  }

  /** Deletes, once, the renames from before the store was opened. Their handles have ended, unless other openers hold them. */
  private trim(state: State): void {
    if (this.isTrimmed || this.isShared) return;
    this.isTrimmed = true;
    const stale: string[] = [];
    const key = new ByteBuffer();
    for (const scan = state.schema.peekScan(entriesOf(RENAME)); scan.next(); ) {
      if (this.parse(textOf(scan)).number > this.horizonIn(state)) continue;
      stale.push(keyText(key.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd)));
    }
    for (const text of stale) state.schema.delete(loadKey(text, key));
  }

  private parse(text: string): Entry {
    return parseEntry(this.storeName, text, ({ number, name, since = number }: Entry) => {
      if (Number.isSafeInteger(number) && Number.isSafeInteger(since) && typeof name === "string") {
        return { number, name, since };
      }
      throw new Error("bad rename");
    });
  }
}

/** Empties the log of a store that no handle has been opened on, and whose counter may be lost. */
export function forgetRenames(state: State): void {
  for (const prefix of [RENAME, ORIGIN]) state.schema.deleteRange(entriesOf(prefix));
}

function entriesOf(prefix: string) {
  return startingWith(textBuffer(prefix), new ByteBuffer(64));
}

function renameKey(oldName: string, number: number): ByteBuffer {
  const key = schemaKey(RENAME, oldName);
  appendKeyElement(number, key);
  return key;
}
