import { expectSame, expectThat, expectThrow } from "../expectations.js";
import type { Rule } from "../rule.js";
import { expectContents } from "../trial.js";

const NOTHING = new Uint8Array(0);

/** Creating, finding, reopening and deleting resources. */
export const RESOURCE_RULES: readonly Rule[] = [
  {
    name: "factory",
    demand: "A factory has a name, and making an accessor creates nothing.",
    run(trial) {
      const { name } = trial.backend();
      expectThat(typeof name === "string" && name !== "", "the factory has no name");
      trial.accessor();
      expectSame("exists() of a resource that was never opened", trial.accessor().exists(), false);
    },
  },
  {
    name: "open-creates",
    demand: "open(false) creates an empty resource, which exists from then on, open or closed.",
    run(trial) {
      const accessor = trial.create();
      expectSame("exists() while open", accessor.exists(), true);
      expectContents("on a new resource", accessor, NOTHING);
      accessor.sync();
      accessor.close();
      expectSame("exists() after sync() and close()", accessor.exists(), true);
      expectSame("exists() on another accessor", trial.accessor("", trial.otherBackend()).exists(), true);
    },
  },
  {
    name: "open-read-only",
    demand: "open(true) reads an existing resource; on a missing one it throws and creates nothing.",
    run(trial) {
      const missing = trial.accessor();
      expectThrow("open(true) of a missing resource", () => missing.open(true));
      expectSame("exists() after open(true) of a missing resource", missing.exists(), false);
      const bytes = trial.random.bytes(5000);
      const first = trial.reopen(trial.create(bytes), true);
      expectContents("on a second read-only accessor", trial.openAnother(true), bytes);
      expectContents("on a read-only accessor", first, bytes);
    },
  },
  {
    name: "reopen",
    demand: "What was synced is there for the next open, by the same accessor or another.",
    run(trial) {
      const bytes = trial.random.bytes(9000);
      const first = trial.create(bytes);
      first.sync();
      first.close();
      first.open(false);
      expectContents("after the same accessor reopened", first, bytes);
      const second = trial.reopen(first);
      expectContents("after another accessor opened", second, bytes);
      const changed = trial.random.bytes(7000);
      second.setSize(changed.length);
      second.write(0, changed.slice());
      second.sync();
      second.close();
      first.open(true);
      expectContents("on the first accessor, reopened after another wrote", first, changed);
    },
  },
  {
    name: "delete",
    demand: "delete() removes a resource with all its bytes, and does nothing to a missing one.",
    run(trial) {
      trial.accessor().delete();
      const accessor = trial.create(trial.random.bytes(150_000));
      accessor.sync();
      accessor.close();
      accessor.delete();
      expectSame("exists() after delete()", accessor.exists(), false);
      expectSame("exists() on another accessor", trial.accessor("", trial.otherBackend()).exists(), false);
      accessor.open(false);
      expectContents("after delete() and open()", accessor, NOTHING);
      accessor.setSize(150_000);
      expectContents("after delete(), open() and growth", accessor, new Uint8Array(150_000));
    },
  },
  {
    name: "resources-apart",
    demand: "Each name is a resource of its own, even if it starts with another or differs only in punctuation.",
    run(trial) {
      const resources = ["", "-1", "_1", ".x", "-x", "Z9"].map((suffix, index) => {
        const bytes = trial.random.bytes(100 + index);
        const accessor = trial.create(bytes, suffix);
        accessor.sync();
        accessor.close();
        return { suffix, bytes, accessor };
      });
      resources[0].accessor.delete();
      for (const { suffix, bytes, accessor } of resources.slice(1)) {
        expectSame(`exists() of the name ending in "${suffix}", after deleting another`, accessor.exists(), true);
        accessor.open(true);
        expectContents(`on the name ending in "${suffix}"`, accessor, bytes);
      }
    },
  },
];
