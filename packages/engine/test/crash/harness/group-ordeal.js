import { setImmediate as nextTurn } from "node:timers/promises";
import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { assertSound, Lineage, lastIn } from "./lineage.js";
import { changesStore } from "./power-cuts.js";
import { ENCRYPTION, secrecyFor } from "./secrecy.js";
import { Random, withSeedAsync } from "./seeded.js";

const REFUSED = new Error("refused on purpose");

/**
 * One store's seeded life under asynchronous calls. While they wait, syncs end in any order or fail, writes fail, and
 * blocking calls cut in. The power is cut to copies all along. Returns counts of what happened.
 */
export function groupOrdeal(seed, turns = 150) {
  return withSeedAsync(seed, () => new GroupOrdeal(seed).live(turns));
}

class GroupOrdeal {
  /** Transactions that have been promised to be durable, or that a settled call has read. */
  promised = new Set();
  unsettled = new Set();
  counts = { cuts: 0, resolved: 0, writeBacks: 0 };
  asked = 0;
  ran = 0;
  /** Whether a fault has been let loose since the store was opened. */
  mayFail = false;
  failure = undefined;

  constructor(seed) {
    const random = new Random(seed);
    this.random = random;
    this.lineage = new Lineage(seed, 240);
    this.disk = new SimulatedDisk({ seed, views: random.oneIn(2), asyncSyncs: seed % 4 !== 0 });
    this.options = { durability: random.pick(["full", "relaxed"]), cacheSize: random.pick([24, 96, 96]) * 4096 };
    this.secrecy = secrecyFor(seed);
    if (this.secrecy) this.options.encryption = ENCRYPTION;
  }

  async live(turns) {
    const { disk, random } = this;
    this.open();
    disk.observe((call) => {
      if (call.kind === "write" && call.path === "header" && call.position === 0) this.counts.writeBacks++;
      if (changesStore(call) && random.oneIn(call.kind === "write" ? 12 : 3)) this.cut();
    });
    for (let turn = 0; turn < turns; turn++) {
      for (let calls = random.pick([0, 0, 1, 3]); calls > 0; calls--) this.ask();
      await nextTurn();
      if (random.oneIn(3)) this.cut();
      if (disk.pendingSyncs > 0 && !random.oneIn(4)) this.endSync();
      if (random.oneIn(10)) await this.interrupt();
      if (this.failure) throw this.failure;
    }
    await this.reopen(true);
    this.db.close();
    if (disk.violations.length > 0) throw new Error(disk.violations[0]);
    if (this.failure) throw this.failure;
    this.secrecy?.assertKept();
    return this.counts;
  }

  openOn(disk) {
    return open(this.secrecy?.watch(disk.backend()) ?? disk.backend(), this.options);
  }

  open() {
    this.db = this.openOn(this.disk);
    this.promised.add(this.lineage.verify(this.db, this.promised));
    this.mayFail = false;
  }

  cut() {
    const copy = this.disk.clone();
    const outcome = copy.cutPower();
    this.counts.cuts++;
    try {
      const db = this.openOn(copy);
      assertSound(db);
      this.lineage.verify(db, this.promised);
    } catch (error) {
      this.failure ??= new Error(`after the power cut "${outcome}": ${error.message}`, { cause: error });
    }
  }

  ask() {
    const { db, random, lineage } = this;
    const kind = random.pick(["write", "write", "write", "write", "throw", "read", "begin", "flush"]);
    if (kind === "flush") {
      const seen = lastIn(db);
      this.watch(db.flushAsync(), () => seen);
    } else if (kind === "begin") {
      const transaction = db.begin();
      let id = 0;
      this.tolerate(() => {
        id = lineage.write(transaction);
      });
      if (id === 0) transaction.rollback();
      else this.watch(transaction.commitAsync(), () => id);
    } else {
      const place = ++this.asked;
      let depended = 0;
      const call = db.transactionAsync(() => {
        if (place <= this.ran) this.failure ??= new Error("calls ran out of order");
        this.ran = place;
        depended = lastIn(db);
        if (kind === "read") return;
        const id = lineage.write(db);
        if (kind === "write") depended = id;
        else {
          lineage.parents.delete(id);
          throw REFUSED;
        }
      });
      this.watch(call, () => depended);
    }
  }

  /** A call that settles with its own outcome promises that what it wrote or read is durable. */
  watch(promise, dependedOn) {
    const keep = () => {
      this.promised.add(dependedOn());
      this.counts.resolved++;
    };
    this.unsettled.add(promise);
    promise
      .then(keep, (error) => (error === REFUSED ? keep() : error.code === "CONFLICT" || this.excuse(error)))
      .finally(() => this.unsettled.delete(promise));
  }

  endSync() {
    const fails = this.random.oneIn(120);
    this.mayFail ||= fails;
    this.disk.finishSync(this.random.below(this.disk.pendingSyncs), fails ? "fail" : "ok");
  }

  async interrupt() {
    const { db, disk, random } = this;
    const action = random.pick(["commit", "commit", "commit", "flush", "compact", "fail", "close", "closeAsync"]);
    if (action === "commit") {
      this.tolerate(() => {
        const id = db.transaction(() => this.lineage.write(db));
        if (this.options.durability === "full") this.promised.add(id);
      });
    } else if (action === "flush") {
      this.tolerate(() => {
        db.flush();
        this.promised.add(lastIn(db));
      });
    } else if (action === "compact") {
      this.tolerate(() => (this.secrecy && random.oneIn(2) ? db.changeKey(ENCRYPTION) : db.compact()));
    } else if (action === "fail") {
      this.mayFail = true;
      disk.failAt(random.between(1, 6), random.pick(["write", "write", "write", "setSize", "sync"]));
    } else if (this.mayFail || random.oneIn(3)) {
      await this.reopen(action === "closeAsync");
    }
  }

  /** Closing settles every call. After a blocking close, that takes no help from the disk. */
  async reopen(isAsync) {
    const { db, disk, random } = this;
    if (isAsync) this.watch(db.closeAsync(), () => 0);
    else this.tolerate(() => db.close());
    for (let turn = 0; this.unsettled.size > 0; turn++) {
      if (turn > (isAsync ? 2000 : 5)) throw new Error(`${this.unsettled.size} calls never settle`);
      await nextTurn();
      if (isAsync && random.oneIn(40)) this.tolerate(() => db.close());
      if (isAsync && disk.pendingSyncs > 0) this.endSync();
    }
    while (disk.pendingSyncs > 0) disk.finishSync();
    disk.cancelFaults();
    this.open();
  }

  tolerate(action) {
    try {
      action();
    } catch (error) {
      this.excuse(error);
    }
  }

  excuse(error) {
    if (!this.mayFail || error.code !== "STORE_IO") this.failure ??= error;
  }
}
