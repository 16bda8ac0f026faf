import { AreaSession } from "./area-session.js";
import { DatabaseSession } from "./database-session.js";
import { assertOneOf, Ledger } from "./model.js";

/**
 * Opens the store on a simulated disk. A setup has `areas` (a buffer manager in place of a database), `views`,
 * `journalApart`, `secrecy` (which encrypts the store, and watches it), and the sessions' own options.
 */
export function openOn(disk, setup, options = {}) {
  const Session = setup.areas ? AreaSession : DatabaseSession;
  const journalBackend = setup.journalApart ? disk.backend("log") : undefined;
  return new Session({ ...setup, backend: disk.backend(), journalBackend, ...options });
}

/** A store on a simulated disk, and the ledger of what it has promised. */
export class Run {
  session = undefined;

  constructor(disk, setup, ledger = new Ledger()) {
    this.disk = disk;
    this.setup = setup;
    this.ledger = ledger;
  }

  /** Opens the store, and holds it to the ledger. From then on what it showed must last. */
  open() {
    this.session = openOn(this.disk, this.setup);
    const found = this.unobserved(() => this.session.read());
    assertOneOf(found, this.ledger.afterKill);
    this.ledger.settle(found);
    return this;
  }

  perform(step) {
    const { ledger, session } = this;
    if (step.kind === "reopen") {
      this.close();
      this.open();
    } else if (step.kind === "flush") {
      session.flush();
      ledger.undurable = [];
    } else {
      session.perform(step, (edits, commit) => ledger.commit(edits, session.durable, commit));
    }
  }

  /** Opens the store, takes the steps and closes it. */
  complete(steps) {
    this.open();
    for (const step of steps) this.perform(step);
    this.close();
    return this;
  }

  close() {
    const { session } = this;
    this.session = undefined;
    session.close();
    this.ledger.settle(this.ledger.state);
    this.assertContractKept();
  }

  assertContractKept() {
    if (this.disk.violations.length > 0) throw new Error(this.disk.violations[0]);
  }

  /** What the next process finds if this one is killed now. This run is not disturbed. */
  killed() {
    return new Run(this.disk.clone(), this.setup, this.ledger.copy());
  }

  /** Likewise if the power is cut. */
  cut(outcome) {
    const run = this.killed();
    run.outcome = run.disk.cutPower(outcome);
    run.ledger.doubtful = run.ledger.afterPowerCut.slice(1);
    return run;
  }

  /** Shows each backend call to `observer` before it takes effect. A failure there is kept until `action` ends. */
  observe(observer, action) {
    let failure;
    this.observer = (call) => {
      try {
        if (!failure) observer(call);
      } catch (error) {
        failure = new Error(`at call ${call.number} (${call.kind} ${call.path}): ${error.message}`, { cause: error });
      }
    };
    this.disk.observe(this.observer);
    try {
      action();
    } catch (error) {
      failure ??= error;
    }
    this.observer = undefined;
    this.disk.observe(undefined);
    if (failure) throw failure;
  }

  /** The harness's own reading is no part of the workload. */
  unobserved(action) {
    this.disk.observe(undefined);
    try {
      return action();
    } finally {
      this.disk.observe(this.observer);
    }
  }
}
