import type { StoreDataAccessorFactory } from "@keelstore/api";
import { expectBytes, expectSame } from "../expectations.js";
import type { Rule } from "../rule.js";
import { expectContents, expectRange, resized } from "../trial.js";
import { expectLock, lockNew } from "./locks.js";

const isShareable = (backend: StoreDataAccessorFactory) => backend.shareable === true;

/** What a `shareable` backend promises. */
export const SHARING_RULES: readonly Rule[] = [
  {
    name: "shareable-writes",
    demand: "On a shareable backend, a write shows at once through every accessor and view, with no sync.",
    isFor: isShareable,
    run(trial) {
      const bytes = trial.random.bytes(9000);
      const writers = [trial.create(bytes), trial.openAnother(false)];
      const reader = trial.openAnother(true);
      const view = reader.view?.(0, bytes.length);
      for (let round = 0; round < 4; round++) {
        for (const accessor of [...writers, reader]) expectContents("after another accessor wrote", accessor, bytes);
        if (view) expectBytes("a view, after another accessor wrote,", view, bytes);
        // The writes are close together, so that one which puts back a stale block undoes the last.
        const patch = trial.random.bytes(50);
        writers[round % 2].write(4000 + 50 * round, patch.slice());
        bytes.set(patch, 4000 + 50 * round);
      }
    },
  },
  {
    name: "shareable-sizes",
    demand:
      "On a shareable backend, every accessor follows a resize by another, whether or not it has called getSize().",
    isFor: isShareable,
    run(trial) {
      const first = trial.create(trial.random.bytes(100));
      const second = trial.openAnother(false);
      expectSame("getSize() of a second accessor", second.getSize(), 100);
      const bytes = trial.random.bytes(80_000);
      first.setSize(70_000);
      first.write(0, bytes.slice(0, 70_000));
      expectRange("after another accessor grew the resource", second, 69_000, bytes.subarray(69_000, 70_000));
      first.setSize(80_000);
      second.write(70_000, bytes.slice(70_000));
      expectContents("after a write in what another accessor added", first, bytes);
      first.setSize(10);
      expectSame("getSize() after another accessor shrank the resource", second.getSize(), 10);
      first.setSize(5);
      second.setSize(10);
      expectContents("after setSize() to the size that an accessor last saw", first, resized(bytes.subarray(0, 5), 10));
    },
  },
  {
    name: "shareable-locks",
    demand: "On a shareable backend, a lock ends only with its holder, whatever other accessors do to the resource.",
    isFor: isShareable,
    run(trial) {
      lockNew(trial, "shared");
      const other = expectLock(trial, "shared", true, "beside a shared holder");
      const writer = trial.openAnother(false);
      writer.setSize(10);
      writer.write(0, trial.random.bytes(10));
      writer.sync();
      writer.setSize(0);
      for (const accessor of [writer, other]) accessor.close();
      expectLock(trial, "exclusive", false, "after others changed and closed a resource that is still held");
    },
  },
  {
    name: "crash-keeps-shared-sync",
    demand: "On a shareable backend, sync() makes durable the changes made through every accessor of the resource.",
    isFor: isShareable,
    run(trial) {
      trial.needCrash();
      trial.create().sync();
      for (const size of [70_000, 5000, 5000]) {
        const [writer, syncer] = [trial.openAnother(false), trial.openAnother(false)];
        syncer.sync();
        const bytes = trial.random.bytes(size);
        writer.setSize(size);
        writer.write(0, bytes.slice());
        syncer.sync();
        trial.crash();
        expectContents("after another accessor's sync() and a crash", trial.openAnother(true), bytes);
      }
    },
  },
];
