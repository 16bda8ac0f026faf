// Handles, queries, locks and listeners live through schema changes, rollbacks and concurrent transactions. The model
// is a map of names to tables, and for each handle the name that it stands for.
import { expect, test } from "vitest";
import { defineTable } from "../../src/index.js";
import { Random, seeds } from "../support/random.js";
import { openStore } from "./stores.js";

const NAMES = ["a", "b", "c"];
const UNDO = new Error("undo");

function definitionOf(name, { reversed, hasExtra }) {
  const columns = [["id", "integer"], ["mark", "integer"], ...(hasExtra ? [["extra", "text?"]] : [])];
  return defineTable(name, { columns: reversed ? columns.toReversed() : columns, primaryKey: ["id"] });
}

class World {
  /** By name. `serial` tells tables apart, and `given` has the ids that its sequence has given in this history. */
  tables = new Map();
  names = new Map();

  copy() {
    return Object.assign(new World(), { tables: structuredClone(this.tables), names: new Map(this.names) });
  }

  rowsOf(name) {
    const table = this.tables.get(name);
    return table === undefined ? "NOT_FOUND" : [...table.rows].sort(([a], [b]) => a - b);
  }

  /** A query needs the columns that its table had when it was made. */
  rowsOfQuery(handle) {
    const name = this.names.get(handle);
    return handle.hasExtra && !this.tables.get(name)?.hasExtra ? "NOT_FOUND" : this.rowsOf(name);
  }

  /** Applies a change that the store has accepted. It asserts that the change was possible here. */
  apply({ kind, name, to, serial, id, mark }) {
    const table = this.tables.get(name);
    if (kind === "create") {
      if (table === undefined) this.tables.set(name, { serial, born: name, rows: new Map(), given: new Set() });
      return;
    }
    expect(table, `${kind} on ${name}`).toBeDefined();
    if (kind === "drop" || kind === "rename") this.tables.delete(name);
    if (kind === "rename") {
      expect(this.tables.has(to)).toBe(false);
      this.tables.set(to, table);
      for (const [handle, each] of this.names) if (each === name) this.names.set(handle, to);
    }
    if (kind === "alter") table.hasExtra = !table.hasExtra;
    if (kind === "clear") table.rows.clear();
    if (kind === "restart") table.given.clear();
    if (kind === "insert") table.rows.set(id, mark);
    if (kind === "insert" || kind === "draw") {
      expect(table.given).not.toContain(id);
      table.given.add(id);
    }
  }
}

function rowsIn(table) {
  try {
    return table.toArray().map(({ id, mark }) => [id, mark]);
  } catch (error) {
    return error.code;
  }
}

/** The database or a concurrent transaction, with its handles and what it should see. */
class Session {
  handles = [];
  changes = [];

  constructor(run, view, world) {
    Object.assign(this, { run, view, world, random: run.random });
  }

  did(change) {
    this.world.apply(change);
    this.changes.push(change);
  }

  open() {
    const name = this.random.pick(NAMES);
    const known = this.world.tables.get(name);
    const reversed = known !== undefined && this.random.chance(0.3);
    const table = this.view.table(definitionOf(name, { reversed, hasExtra: known?.hasExtra }));
    if (known === undefined) this.did({ kind: "create", name, serial: ++this.run.serial });
    const { serial, born, hasExtra } = this.world.tables.get(name);
    const handle = { table, query: table.where("id", ">", 0).select("id", "mark"), serial, born, hasExtra };
    this.world.names.set(handle, name);
    this.handles.push(handle);
    if (this === this.run.main && this.random.chance(0.3)) this.run.listen(handle);
  }

  /** Makes one change through an old or a new handle. */
  change() {
    const { random, world } = this;
    const handle = random.chance(0.7) ? random.pick(this.handles) : undefined;
    const name = handle === undefined ? random.pick(NAMES) : world.names.get(handle);
    const table = () => handle?.table ?? this.view.table(name);
    const kind = random.pick("insert insert insert draw draw rename rename drop clear alter restart".split(" "));
    const known = world.tables.get(name);
    const change = { kind, name, to: random.pick(NAMES), mark: ++this.run.serial };
    if (known === undefined) {
      expect(() => table().clear()).toThrow(expect.objectContaining({ code: "NOT_FOUND" }));
      return;
    }
    if (kind === "rename" && world.tables.has(change.to)) return;
    if (kind === "rename") table().rename(change.to);
    if (kind === "insert") change.id = table().insert({ mark: change.mark });
    if (kind === "draw") change.id = table().nextUniqueId();
    if (kind === "drop") table().drop();
    if (kind === "alter") known.hasExtra ? table().dropColumn("extra") : table().addColumn("extra", "text?");
    if (kind === "clear" || kind === "restart") table().clear();
    if (kind === "restart") {
      this.did({ kind: "clear", name });
      table().setUniqueId(1);
    }
    this.did(change);
  }

  /** Looks through one handle only, so that the others stay idle. */
  look(handle = this.random.pick(this.handles)) {
    if (handle === undefined) return;
    const name = this.world.names.get(handle);
    const rows = this.world.rowsOf(name);
    expect(rowsIn(handle.query)).toEqual(this.world.rowsOfQuery(handle));
    expect(rowsIn(handle.table)).toEqual(rows);
    if (rows !== "NOT_FOUND") expect(handle.table.name).toBe(name);
  }

  savepoint(depth) {
    const [before, changes, undo] = [this.world.copy(), this.changes.length, this.random.chance(0.5)];
    try {
      this.view.transaction(() => {
        for (let left = 1 + this.random.below(6); left > 0; left--) this.step(depth + 1);
        if (undo) throw UNDO;
      });
    } catch (error) {
      if (error !== UNDO) throw error;
      // A handle that was opened meanwhile goes back with its table.
      for (const handle of this.handles.filter((each) => !before.names.has(each))) {
        before.names.set(
          handle,
          [...before.tables].find(([, { serial }]) => serial === handle.serial)?.[0] ?? handle.born,
        );
      }
      this.world = before;
      this.changes.length = changes;
    }
  }

  step(depth = 0) {
    const choice = this.random.next();
    if (choice < 0.2) this.open();
    else if (choice < 0.35) this.look();
    else if (choice < 0.5 && depth < 2) this.savepoint(depth);
    else this.change();
  }
}

class Run {
  serial = 0;
  transactions = [];
  locks = [];
  listeners = [];

  constructor(seed) {
    this.random = new Random(seed);
    this.db = openStore();
    this.main = new Session(this, this.db, new World());
  }

  listen(handle) {
    const heard = [];
    const listener = (change) => heard.push(change);
    this.random.pick([handle.table, handle.query]).addListener(listener);
    this.listeners.push({ handle, listener, heard });
  }

  lock() {
    const { world, handles } = this.main;
    const handle = this.random.pick(handles);
    if (handle === undefined) return;
    const query = handle.query.limit(1000);
    query.lockRoot();
    this.locks.push({ query, rows: world.rowsOfQuery(handle) });
  }

  finish(session) {
    this.transactions.splice(this.transactions.indexOf(session), 1);
    if (this.random.chance(0.2)) return session.view.rollback();
    const { commits } = this.db.stats();
    try {
      session.view.commit();
    } catch (error) {
      if (error.code === "CONFLICT") return;
      throw error;
    }
    // A transaction that changed nothing takes its place in the order at its start.
    if (this.db.stats().commits === commits) return;
    for (const change of session.changes) this.main.world.apply(change);
  }

  act() {
    const { random, main, transactions } = this;
    const choice = random.next();
    if (choice < 0.45) main.step();
    else if (choice < 0.55) transactions.push(new Session(this, this.db.begin(), main.world.copy()));
    else if (choice < 0.58) this.lock();
    else if (choice < 0.6 && this.listeners.length > 0) this.stopListening();
    else if (transactions.length === 0) main.look();
    else if (choice < 0.87) random.pick(transactions).step();
    else this.finish(random.pick(transactions));
  }

  stopListening() {
    const entry = this.random.pick(this.listeners);
    const { names } = this.main.world;
    const others = this.main.handles.filter((each) => names.get(each) === names.get(entry.handle));
    this.random.pick(others).table.removeListener(entry.listener);
    entry.stopped = true;
  }

  /** Every row that differs for a listener's handle has been reported, under the name that the handle has now. */
  checkListeners(before) {
    const { world } = this.main;
    const marksOf = (each, handle) => each.tables.get(each.names.get(handle))?.rows ?? new Map();
    for (const { handle, heard, stopped } of this.listeners) {
      const events = heard.splice(0);
      if (stopped) expect(events).toEqual([]);
      if (stopped || !before.names.has(handle)) continue;
      const [was, is] = [marksOf(before, handle), marksOf(world, handle)];
      const changed = [...was.keys(), ...is.keys()].filter((id) => was.get(id) !== is.get(id));
      expect(events.length).toBeLessThanOrEqual(1);
      for (const { table } of events) expect(table).toBe(world.names.get(handle));
      if (changed.length > 0) expect(events).toHaveLength(1);
      const keys = events[0]?.keys ?? changed;
      expect(keys).toEqual(expect.arrayContaining(changed));
      // A change of columns writes every row again.
      expect([...was.keys(), ...is.keys()]).toEqual(expect.arrayContaining(keys));
    }
  }
}

test.each(seeds(16))("handles, queries, locks and listeners follow their tables, seed %i", (seed) => {
  const run = new Run(seed);
  for (let step = 0; step < 300; step++) {
    const before = run.main.world.copy();
    run.act();
    run.checkListeners(before);
  }
  const { main, db } = run;
  for (const handle of main.handles) main.look(handle);
  expect(db.listTables()).toEqual([...main.world.tables.keys()].sort());
  for (const name of db.listTables()) expect(rowsIn(db.table(name))).toEqual(main.world.rowsOf(name));
  for (const { query, rows } of run.locks) expect(rowsIn(query)).toEqual(rows);
});
