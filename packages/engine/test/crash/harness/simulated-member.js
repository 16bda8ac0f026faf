import { createContainer, defineTable, open, Tokens } from "@keelstore/engine";
import { assertSound, lastIn, UTF8 } from "./lineage.js";
import { ENCRYPTION } from "./secrecy.js";

const ACTIONS = Object.entries({
  write: 24,
  begin: 5,
  commit: 5,
  read: 5,
  get: 8,
  hold: 3,
  look: 6,
  beat: 8,
  rollBack: 2,
  drawAlone: 2,
  draw: 5,
  keepIds: 3,
  flush: 2,
  check: 1,
  compact: 1,
  changeKey: 1,
  close: 3,
}).flatMap(([name, weight]) => Array(weight).fill(name));

const Tickets = defineTable("tickets", { columns: { id: "integer" }, primaryKey: ["id"] });
const ROLLBACK = new Error("rolled back on purpose");
/** The test runs the beats itself. */
const NEVER_MS = 2 ** 30;

/** One process of a `SharedOrdeal`. Each action holds what it sees to the ordeal's history. */
export class SimulatedMember {
  constructor(ordeal) {
    this.ordeal = ordeal;
    this.forget();
  }

  /** Its process has ended. */
  forget() {
    const { db } = this;
    Object.assign(this, {
      db: undefined,
      process: undefined,
      held: undefined,
      begun: undefined,
      drawing: undefined,
      heard: undefined,
    });
    /** Whether one of its calls has been made to fail. */
    this.hasFailed = false;
    try {
      db?.close();
    } catch {
      // Its process is dead, and this only stops its timer.
    }
  }

  openOn(process, options) {
    const container = createContainer();
    const log = (message) => {
      if (/a listener threw/.test(message)) this.ordeal.failure ??= new Error(message);
    };
    container.register(Tokens.Logger, { useValue: { info() {}, warn() {}, error: log } });
    const { journalApart, secrecy } = this.ordeal;
    const watched = (backend) => secrecy?.watch(backend) ?? backend;
    if (journalApart) container.register(Tokens.JournalBackend, { useValue: watched(process.backend("log")) });
    return open(watched(process), { container, encryption: secrecy && ENCRYPTION, ...options });
  }

  act(action = this.ordeal.random.pick(ACTIONS)) {
    const { ordeal } = this;
    if (this.db === undefined && action === "close") return;
    this.failedKind = undefined;
    this.writing = undefined;
    this.mayConflict = false;
    try {
      if (this.db === undefined) this.open();
      else this[action]();
    } catch (error) {
      if (this.process.alive && !this.isExcused(error))
        throw new Error(`${action}: ${error.message}`, { cause: error });
      // Only a kill or a failed sync leaves a commit in doubt.
      if (this.process.alive && this.failedKind !== "sync") ordeal.lineage.parents.delete(this.writing);
      if (error.code === "SNAPSHOT_EXPIRED") ordeal.counts.expiries++;
      const needsReopening = error.code === "STORE_IO" && ordeal.mayRefuse;
      if (needsReopening && this.db?.isOpen && this.process.alive) this.act("close");
    }
    if (this.db?.isOpen && this.process.alive) return;
    // A process that goes on without the store must have let go of it.
    if (this.process?.alive && this.failedKind === "close") this.process.kill();
    this.forget();
  }

  /** Mending after a failed sync switches journals whoever still needs the other. */
  get mayExpire() {
    return this.ordeal.historyBytes !== undefined || this.hasFailed || this.ordeal.mayRefuse;
  }

  isExcused({ code }) {
    const { ordeal } = this;
    if (code === "STORE_ACCESS" || code === "NOT_FOUND") return this.readOnly;
    if (code === "STORE_BUSY") return ordeal.stack.length > 1;
    if (code === "STORE_IO") return this.failedKind !== undefined || ordeal.mayRefuse;
    if (code === "SNAPSHOT_EXPIRED") return this.mayExpire;
    return code === "CONFLICT" && this.mayConflict === true;
  }

  open() {
    const { disk, random, durability, historyBytes } = this.ordeal;
    this.process = disk.process();
    const shared = { timeoutMs: 0, pollMs: NEVER_MS, historyBytes };
    this.readOnly = this.ordeal.known.size > 1 && random.oneIn(8);
    this.db = this.openOn(this.process, {
      shared,
      durability,
      readOnly: this.readOnly,
      cacheSize: random.pick([16, 40, 200]) * 4096,
    });
    if (random.oneIn(3)) return;
    this.db.map("newest").addListener(({ keys }) => this.hear(keys));
  }

  hear(keys) {
    const [id, parent = 0] = keys ?? [];
    if (keys === undefined && !this.mayExpire) {
      throw new Error("a listener missed commits");
    }
    if (keys !== undefined && this.heard !== undefined && parent !== this.heard) {
      throw new Error(`a listener heard ${id} after ${this.heard}, and not after ${parent}`);
    }
    this.heard = id;
  }

  writeThrough(view) {
    this.writing = this.ordeal.lineage.count + 1;
    return this.ordeal.lineage.write(view);
  }

  acknowledge(id) {
    const { ordeal } = this;
    this.writing = undefined;
    if (!this.process.alive) return;
    ordeal.counts.commits++;
    ordeal.learn(id);
  }

  /** Throws unless `id` has all of `required` behind it. */
  expectAfter(id, required) {
    const line = new Set([0, ...this.ordeal.lineage.lineOf(id)]);
    const missed = required.filter((each) => !line.has(each));
    if (missed.length > 0) throw new Error(`transaction ${id} comes after ${missed}, and has not seen them`);
  }

  write() {
    const before = [...this.ordeal.known];
    const id = this.db.transaction(() => this.writeThrough(this.db));
    this.expectAfter(id, before);
    this.acknowledge(id);
  }

  rollBack() {
    try {
      this.db.transaction(() => {
        for (let n = 0; n < 12; n++) this.db.map("junk").put(n, "x".repeat(5000));
        throw ROLLBACK;
      });
    } catch (error) {
      if (error !== ROLLBACK) throw error;
    }
  }

  begin() {
    this.begun?.transaction.rollback();
    this.begun = undefined;
    const transaction = this.db.begin();
    this.mayConflict = this.mayExpire;
    try {
      this.begun = { transaction, id: this.writeThrough(transaction) };
    } catch (error) {
      transaction.rollback();
      throw error;
    }
    if (this.ordeal.random.oneIn(2)) this.commit();
  }

  commit() {
    if (this.begun === undefined) return;
    const { transaction, id } = this.begun;
    const before = [...this.ordeal.known];
    this.begun = undefined;
    this.writing = id;
    this.mayConflict = true;
    transaction.commit();
    this.expectAfter(id, before);
    this.acknowledge(id);
  }

  drawAlone() {
    this.noteIds([this.db.transaction(() => this.db.table(Tickets).nextUniqueId())]);
  }

  /** Draws an id in a transaction that stays open. */
  draw() {
    const { db } = this;
    this.mayConflict = this.mayExpire;
    if (!db.hasTable(Tickets.name)) return this.drawAlone();
    const { transaction, ids } = this.drawing ?? { transaction: db.begin(), ids: [] };
    this.drawing = undefined;
    try {
      ids.push(transaction.table(Tickets).nextUniqueId());
    } catch (error) {
      transaction.rollback();
      throw error;
    }
    this.drawing = { transaction, ids };
  }

  /** Transactions that only draw ids do not conflict, whoever else has drawn some. */
  keepIds() {
    const { drawing } = this;
    this.drawing = undefined;
    this.mayConflict = this.mayExpire;
    drawing?.transaction.commit();
    this.noteIds(drawing?.ids ?? []);
  }

  noteIds(ids) {
    for (const id of this.process.alive ? ids : []) {
      if (this.ordeal.ids.has(id)) throw new Error(`the id ${id} has been given twice`);
      this.ordeal.ids.add(id);
    }
  }

  read() {
    const required = [...this.ordeal.known];
    const snapshot = this.db.snapshot();
    try {
      this.see(this.ordeal.lineage.verify(snapshot, required));
    } finally {
      snapshot.close();
    }
  }

  /** Reads outside a snapshot: the entry must be as some transaction between the two looks at the last one left it. */
  get() {
    const { lineage, random, known } = this.ordeal;
    const required = [...known];
    const key = random.below(lineage.keys);
    const [entries, last] = [this.db.map("entries", UTF8), this.db.map("last")];
    const [first, text, second] = [last.get(0) ?? 0, entries.get(key), last.get(0) ?? 0];
    this.expectAfter(first, required);
    this.expectAfter(second, [first]);
    let value;
    const allowed = first === 0 ? [undefined] : [];
    for (const id of lineage.lineOf(second)) {
      for (const [edited, edit] of lineage.editsOf(id)) if (edited === key) value = edit;
      if (id === first || allowed.length > 0) allowed.push(value);
    }
    if (!allowed.includes(text)) throw new Error(`key ${key} is as no transaction from ${first} to ${second} left it`);
    this.see(second);
  }

  see(id) {
    if (this.process.alive) this.ordeal.learn(id);
  }

  hold() {
    this.held?.snapshot.close();
    this.held = undefined;
    const snapshot = this.db.snapshot();
    this.held = { snapshot };
    this.held.id = lastIn(snapshot);
  }

  look() {
    if (this.held?.id === undefined) return;
    const { snapshot, id } = this.held;
    const found = this.ordeal.lineage.verify(snapshot);
    if (found !== id) throw new Error(`a snapshot has moved from ${id} to ${found}`);
  }

  beat() {
    const required = [...this.ordeal.known];
    const { heard } = this;
    this.db.store.beat();
    const isHealthy = this.process.alive && this.failedKind === undefined;
    if (isHealthy && heard !== undefined && this.heard !== undefined) this.expectAfter(this.heard, required);
  }

  flush() {
    const before = [...this.ordeal.known];
    this.db.flush();
    if (this.process.alive && !this.readOnly) for (const id of before) this.ordeal.durable.add(id);
  }

  check() {
    assertSound(this.db);
  }

  compact() {
    this.db.compact();
  }

  /** The secret stays the same, so that all can still join. It is wrapped anew all the same. */
  changeKey() {
    if (this.ordeal.secrecy) this.db.changeKey(ENCRYPTION);
  }

  close() {
    this.db.close();
  }
}
