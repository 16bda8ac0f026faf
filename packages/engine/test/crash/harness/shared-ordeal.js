import { SimulatedDisk } from "@keelstore/conformance";
import { assertSound, Lineage } from "./lineage.js";
import { changesStore } from "./power-cuts.js";
import { secrecyFor } from "./secrecy.js";
import { during, Random, withSeedAndClock } from "./seeded.js";
import { SimulatedMember } from "./simulated-member.js";

const MEMBERS = 4;
/** How many members may be stopped in the middle of a call at once. */
const MAX_STOPPED = 2;

/**
 * One shared store's seeded life. At any backend call the caller may be stopped while others work, be killed, or have
 * the call fail, and the power may be cut. Every read, event and id is held to one serial history. Returns counts.
 */
export function sharedOrdeal(seed, turns = 100) {
  return withSeedAndClock(seed, () => new SharedOrdeal(seed).live(turns));
}

class SharedOrdeal {
  /** Transactions that have been acknowledged or read, and so must be seen by every later read. */
  known = new Set();
  /** Those that must outlast a power cut too. */
  durable = new Set();
  /** The ids that committed transactions have drawn. */
  ids = new Set();
  counts = { stops: 0, kills: 0, failures: 0, cuts: 0, commits: 0, switches: 0, expiries: 0 };
  /** The members that are in a call, the running one last. */
  stack = [];
  /** Whether a failure may have left the store refusing writes, until the next member joins. */
  mayRefuse = false;
  failure = undefined;

  constructor(seed) {
    const random = new Random(seed);
    this.random = random;
    this.lineage = new Lineage(seed, 60);
    this.disk = new SimulatedDisk({ seed, views: random.oneIn(2), tornReads: true });
    this.durability = random.pick(["full", "relaxed"]);
    this.historyBytes = random.pick([undefined, undefined, 20_000, 100_000]);
    this.journalApart = random.oneIn(5);
    this.secrecy = secrecyFor(seed);
    this.members = Array.from({ length: MEMBERS }, () => new SimulatedMember(this));
  }

  live(turns) {
    const { disk, members } = this;
    disk.observe((call) => {
      try {
        if (this.failure === undefined) this.before(call);
      } catch (error) {
        this.failure ??= new Error(`at ${call.kind} ${call.path}: ${error.message}`, { cause: error });
      }
    });
    for (let turn = 0; turn < turns && this.failure === undefined; turn++) {
      during(`turn ${turn}`, () => this.actSomeone());
      if (this.random.oneIn(80)) this.cutForReal();
    }
    if (this.failure) throw this.failure;
    disk.observe(undefined);
    disk.cancelFaults();
    for (const member of members) member.act("close");
    this.verifyAlone(disk, this.known, {});
    if (disk.violations.length > 0) throw new Error(disk.violations[0]);
    this.secrecy?.assertKept();
    return this.counts;
  }

  actSomeone() {
    const member = this.random.pick(this.members.filter((each) => !this.stack.includes(each)));
    this.stack.push(member);
    try {
      member.act();
    } catch (error) {
      this.failure ??= error;
    } finally {
      this.stack.pop();
    }
  }

  /** Calls that steer the protocol are rare, so they get more than their share of the faults. */
  before(call) {
    const { random, counts, disk } = this;
    const member = this.stack.at(-1);
    const isKey =
      call.path.endsWith("header") || call.kind === "sync" || (call.kind === "write" && call.position === 4096);
    const chance = (odds) => random.oneIn(isKey ? odds / 4 : call.path.startsWith("scratch") ? odds * 8 : odds);
    if (call.kind === "write" && call.path === "header" && call.position === 0 && !call.midway) counts.switches++;
    if (changesStore(call) && chance(120)) this.cutCopy();
    // A fault that is due at this call would strike whoever else called first.
    if (disk.faultPending) return;
    const fault = chance(600) && random.pick(["kill", "failure"]);
    if (fault === "kill") {
      counts.kills++;
      member.process.kill();
    } else if (fault === "failure" && !call.midway && !member.hasFailed) {
      counts.failures++;
      member.hasFailed = true;
      member.failedKind = call.kind;
      this.mayRefuse ||= call.kind === "sync";
      disk.failAt(1);
    } else if (this.stack.length <= MAX_STOPPED && chance(this.stack.length === 1 ? 100 : 400)) {
      counts.stops++;
      for (let acts = random.pick([1, 1, 1, 2, 6, 30]); acts > 0; acts--) this.actSomeone();
    }
  }

  /** Notes that a transaction has been acknowledged or read. */
  learn(id) {
    this.known.add(id);
    if (this.durability === "full") this.durable.add(id);
  }

  cutCopy() {
    const copy = this.disk.clone();
    const outcome = copy.cutPower();
    this.counts.cuts++;
    const options = this.random.pick([{}, { shared: true }, { readOnly: true }]);
    during(`after the power cut "${outcome}"`, () => this.verifyAlone(copy, this.durable, options));
  }

  cutForReal() {
    const { disk } = this;
    disk.cutPower();
    this.counts.cuts++;
    for (const member of this.members) member.forget();
    this.known = new Set([this.verifyAlone(disk.clone(), this.durable, {})]);
    this.ids.clear();
    this.mayRefuse = false;
  }

  verifyAlone(disk, required, options) {
    let db;
    try {
      db = this.members[0].openOn(disk.process(), options);
    } catch (error) {
      if (error.code === "NOT_FOUND" && [...required].every((id) => id === 0)) return 0;
      throw error;
    }
    assertSound(db);
    const last = this.lineage.verify(db, required);
    db.close();
    return last;
  }
}
