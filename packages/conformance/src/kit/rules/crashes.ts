import { expectSame } from "../expectations.js";
import type { Rule } from "../rule.js";
import { expectContents, expectRange } from "../trial.js";
import { expectLock, lockNew } from "./locks.js";

const ROUNDS = 4;

/** What outlasts a crash. These need the `crash` option. */
export const CRASH_RULES: readonly Rule[] = [
  {
    name: "crash-keeps-synced",
    demand: "Existence, size and bytes are durable when sync() returns.",
    run(trial) {
      trial.needCrash();
      trial.create().sync();
      trial.crash();
      expectSame("exists() of an empty resource after sync() and a crash", trial.accessor().exists(), true);
      let accessor = trial.openAnother(false);
      for (const size of [70_000, 150_000, 5000, 5000]) {
        const bytes = trial.random.bytes(size);
        accessor.setSize(size);
        accessor.write(0, bytes.slice());
        accessor.sync();
        trial.crash();
        accessor = trial.openAnother(false);
        expectContents("after sync() and a crash", accessor, bytes);
      }
    },
  },
  {
    name: "crash-spares-neighbours",
    demand: "A crash may spoil an unsynced write's own range, but no synced byte beside it.",
    run(trial) {
      trial.needCrash();
      const bytes = trial.random.bytes(20_000);
      let accessor = trial.create(bytes);
      for (let round = 0; round < ROUNDS; round++) {
        accessor.sync();
        accessor.write(9000, trial.random.bytes(100));
        trial.crash();
        accessor = trial.openAnother(false);
        expectRange("below an interrupted write", accessor, 0, bytes.subarray(0, 9000));
        expectRange("above an interrupted write", accessor, 9100, bytes.subarray(9100));
      }
    },
  },
  {
    name: "crash-keeps-deletion",
    demand: "A deletion is durable when delete() returns.",
    run(trial) {
      trial.needCrash();
      const accessor = trial.create(trial.random.bytes(100));
      accessor.sync();
      accessor.close();
      accessor.delete();
      trial.crash();
      expectSame("exists() after delete() and a crash", trial.accessor().exists(), false);
    },
  },
  {
    name: "crash-ends-lock",
    demand: "A lock ends with its holder. If that takes a lease, the crash option must wait it out.",
    run(trial) {
      trial.needCrash();
      lockNew(trial, "exclusive");
      trial.crash();
      expectLock(trial, "exclusive", true, "after the holder died");
    },
  },
];
