import { type ErrorCode, isKeelstoreError } from "@keelstore/api";
import { open } from "@keelstore/engine";
import { expectThat, expectThrow } from "../expectations.js";
import { type Model, ModelledStore } from "../modelled-store.js";
import type { Rule } from "../rule.js";
import type { Trial } from "../trial.js";

const TINY_CACHE = { cacheSize: 64 * 1024, pageSize: 4096 };

function seeded(trial: Trial): Model {
  const store = new ModelledStore(trial);
  store.commit(200);
  return store.finish("on a new store");
}

function expectRefusal(what: string, code: ErrorCode, call: () => unknown): void {
  const error = expectThrow(what, call);
  expectThat(isKeelstoreError(error, code), `${what} was not refused with ${code}, but with: ${error}`);
}

/** The engine at work on the backend, compared with a model. Each rule ends with `check()`. */
export const ENGINE_RULES: readonly Rule[] = [
  {
    name: "engine-maps",
    demand: "A store holds what was committed, also after reopening, in both durability modes.",
    run(trial) {
      let model: Model = new Map();
      for (const durability of ["full", "relaxed"] as const) {
        const store = new ModelledStore(trial, model, { durability });
        for (const count of [1, 300, 1, 1, 20, 5]) store.commit(count);
        store.db.flush();
        store.commit(3);
        model = store.finish(`with ${durability} durability`);
      }
      new ModelledStore(trial, model).finish("after reopening");
    },
  },
  {
    name: "engine-transactions",
    demand: "A rollback leaves no trace, and a snapshot does not change.",
    run(trial) {
      const store = new ModelledStore(trial);
      store.commit(200);
      const { model } = store;
      const snapshot = store.db.snapshot();
      store.rollBack(200);
      store.expectModel("after a rollback");
      store.commit(200);
      store.expectModel("in a snapshot", snapshot, model);
      snapshot.close();
      new ModelledStore(trial, store.finish("after a rollback and a commit")).finish("after reopening");
    },
  },
  {
    name: "engine-tiny-cache",
    demand: "A store, a transaction and a snapshot may each outgrow the cache; the rest goes to `data` and `scratch`.",
    run(trial) {
      const store = new ModelledStore(trial, new Map(), TINY_CACHE);
      store.commit(80, 6000);
      const { model } = store;
      const snapshot = store.db.snapshot();
      store.rollBack(60, 6000);
      store.commit(60, 6000);
      store.expectModel("in a snapshot", snapshot, model);
      snapshot.close();
      new ModelledStore(trial, store.finish("with a tiny cache"), TINY_CACHE).finish("after reopening");
    },
  },
  {
    name: "engine-second-opener",
    demand: "While a writer has a store open, any other opener is refused and does no harm.",
    run(trial) {
      const store = new ModelledStore(trial);
      store.commit(20);
      expectRefusal("a second writer", "STORE_LOCKED", () => open(trial.otherBackend()));
      expectRefusal("a reader beside a writer", "STORE_LOCKED", () => open(trial.otherBackend(), { readOnly: true }));
      store.commit(20);
      new ModelledStore(trial, store.finish("after refused openers")).finish("after reopening");
    },
  },
  {
    name: "engine-read-only",
    demand: "Any number of read-only openers share a store; they cannot write, and they keep a writer out.",
    run(trial) {
      const model = seeded(trial);
      const readers = [1, 2].map(() => new ModelledStore(trial, model, { readOnly: true }));
      expectRefusal("a write by a reader", "STORE_ACCESS", () => readers[0].commit(1));
      for (const reader of readers) {
        expectRefusal("a writer beside a reader", "STORE_LOCKED", () => open(trial.otherBackend()));
        reader.finish("when read-only");
      }
      new ModelledStore(trial, model).finish("after the readers left");
    },
  },
  {
    name: "engine-crash",
    demand: "A store that was never closed opens again, with every acknowledged commit.",
    run(trial) {
      trial.needCrash();
      let model: Model = new Map();
      for (const options of [{}, TINY_CACHE, {}]) {
        const store = new ModelledStore(trial, model, options);
        if (model.size > 0) store.expectModel("after a crash");
        store.commit(50, 6000);
        store.commit(1);
        model = store.model;
        trial.crash();
      }
      new ModelledStore(trial, model).finish("after three crashes");
    },
  },
];
