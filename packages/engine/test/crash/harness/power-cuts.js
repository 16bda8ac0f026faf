import { assertOneOf } from "./model.js";
import { openOn } from "./run.js";
import { during } from "./seeded.js";
import { stepOf } from "./workload.js";

/** Calls after which the disk differs from what it was before them. */
const CHANGING = new Set(["write", "setSize", "sync", "delete", "open"]);

/** Whether a call can change what a crash leaves of the store. */
export function changesStore({ kind, path }) {
  return CHANGING.has(kind) && path !== "scratch";
}

/** Cuts the power to copies of a run, and checks what each recovers. */
export class PowerCuts {
  count = 0;

  constructor(random) {
    this.random = random;
  }

  /** One cut, now. Some of the recovered stores are read before they are written, and some are worked on after. */
  cut(run, outcome) {
    const after = run.cut(outcome);
    const extra = this.random.below(8);
    this.count++;
    during(`after the power cut "${after.outcome}"`, () => {
      const seen = extra === 0 ? readOnly(after) : undefined;
      after.open();
      if (seen) assertOneOf(seen, [after.ledger.state]);
      if (extra === 1) {
        after.perform(stepOf("small", this.random));
        after.close();
        after.open();
      }
      after.assertContractKept();
    });
  }

  /** A cut at every call that `action` makes, or at those that `wanted` picks, and one after the last. */
  throughout(run, action, wanted = () => true) {
    run.observe((call) => wanted(call) && this.cut(run), action);
    this.cut(run);
  }

  /** Cuts that each keep different parts of what is unsynced. They matter most just before a sync. */
  cutEachWay(run, outcomes = ["none", "last", "garbage", "lose-one", "by-resource"]) {
    for (const outcome of outcomes) this.cut(run, outcome);
  }

  /** Cuts throughout the recovery of a crashed run, and the first commit after it. */
  throughoutRecovery(crashed, wanted) {
    const recover = () => crashed.open().perform(stepOf("small", this.random));
    during(crashed.outcome ? `after the power cut "${crashed.outcome}"` : "after a kill", () =>
      this.throughout(crashed, recover, wanted),
    );
  }
}

/** What a read-only opener sees, without a single write. A store whose creation had not finished holds nothing. */
function readOnly({ disk, setup }) {
  let session;
  try {
    session = openOn(disk, setup, { readOnly: true });
  } catch (error) {
    if (error.code === "NOT_FOUND") return new Map();
    throw error;
  }
  const state = session.read();
  session.close();
  if (disk.count("write") + disk.count("setSize") + disk.count("delete") > 0) throw new Error("a reader wrote");
  return state;
}
