import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { fileBackend } from "@keelstore/backend-file";
import { memoryBackend } from "@keelstore/backend-memory";
import { expect, test } from "vitest";
import { defineTable, open } from "../../src/index.js";
import { openChecked, temporaryDirectory } from "../support/stores.js";
import { refusal } from "./stores.js";

const Users = defineTable("users", {
  columns: { id: "integer", email: { type: "text?", ignoreCase: true }, visits: { type: "integer", default: 0 } },
  primaryKey: ["id"],
  indexes: [{ columns: ["email"], unique: true }],
});
const Posts = defineTable("posts", {
  columns: { id: "integer", author: { type: "integer", references: "users" } },
  primaryKey: ["id"],
});

function members(count) {
  const backend = memoryBackend();
  return Array.from({ length: count }, () => openChecked(backend, { shared: true }));
}

/** Runs `meanwhile` just before the nth time that `db` looks for others' commits outside a transaction. */
function interleave(db, nth, meanwhile) {
  const { store } = db;
  const { refresh } = store;
  const state = { fired: false };
  let calls = 0;
  store.refresh = () => {
    if (!store.isRunning && ++calls === nth) {
      state.fired = true;
      meanwhile();
    }
    refresh.call(store);
  };
  return state;
}

/** Tries another member's commit at each such point of a call. `scene` gives the call, that commit and a check. */
function atEveryLook(scene) {
  for (let nth = 1; ; nth++) {
    const [a, b] = members(2);
    const { call, meanwhile, verify } = scene(a, b);
    const state = interleave(a, nth, meanwhile);
    let outcome: unknown;
    try {
      outcome = call();
    } catch (error) {
      outcome = error;
    }
    delete a.store.refresh;
    if (!state.fired) return expect(nth).toBeGreaterThan(1);
    verify(outcome);
  }
}

test("an update's function never loses another member's update", () => {
  atEveryLook((a, b) => {
    const [mine, theirs] = [a, b].map((db) => db.table(Users));
    mine.insert({});
    const visit = (users) => users.update(1, ({ visits }) => ({ visits: visits + 1 }));
    return {
      call: () => visit(mine),
      meanwhile: () => visit(theirs),
      verify: () => expect(mine.get(1).visits).toBe(2),
    };
  });
});

test("a statement goes on if another member evolves the table at any point of it", () => {
  const Wider = defineTable("users", {
    ...Users,
    columnNames: undefined,
    columns: { ...Users.columns, age: { type: "integer", default: 7 } },
  });
  atEveryLook((a, b) => {
    const users = a.table(Users, { evolve: true });
    return {
      call: () => users.get(users.upsert({ email: "a" })),
      meanwhile: () => b.table(Wider, { evolve: true }),
      verify(row) {
        expect(row).toEqual({ id: 1, email: "a", visits: 0 });
        expect(b.table(Wider).get(1).age).toBe(7);
      },
    };
  });
});

test("of two members that create, drop or migrate at once, one does it", () => {
  atEveryLook((a, b) => ({
    call: () => a.table(Users).insert({}),
    meanwhile: () => b.table(Users).insert({}),
    verify: () => expect(a.table(Users).count()).toBe(2),
  }));
  atEveryLook((a, b) => {
    a.table(Users);
    return {
      call: () => a.dropTable("users"),
      meanwhile: () => b.dropTable("users"),
      verify: (dropped) => expect(dropped).toBe(false),
    };
  });
  atEveryLook((a, b) => {
    const steps = { first: (tx) => void tx.table(Users).insert({}) };
    return {
      call: () => a.migrate(steps),
      meanwhile: () => b.migrate(steps),
      verify: (ran) => expect([ran, a.table(Users).count()]).toEqual([[], 1]),
    };
  });
});

test("a query, a data file and a data range are each read in one state", () => {
  atEveryLook((a, b) => {
    const users = a.table(Users);
    users.insertMany([{}, {}]);
    return {
      call: () => users.last().id,
      meanwhile: () => b.table(Users).delete(1),
      verify: (id) => expect(id).toBe(2),
    };
  });
  atEveryLook((a, b) => {
    const file = a.getDataFile("f", "w");
    file.put(new Uint8Array(100).fill(1));
    file.position = 0;
    return {
      call: () => file.get(new Uint8Array(100)),
      meanwhile: () => b.getDataFile("f", "w").setSize(10),
      verify: (outcome) => expect(outcome).toEqual(refusal("INVALID_ARGUMENT", "pass the end")),
    };
  });
  atEveryLook((a, b) => {
    for (const key of ["a", "b", "c"]) a.getDataFile(key, "w").setSize(10);
    const range = a.getDataRange("b", "c");
    return {
      call: () => range.positionOnNextKey(),
      meanwhile: () => b.getDataFile("a", "w").setSize(25),
      verify: (position) => expect(position).toBe(10),
    };
  });
});

test("members' transactions draw different ids and do not conflict", () => {
  const all = members(3);
  all[0].table(Users);
  const ids = [];
  for (let round = 0; round < 6; round++) {
    const transactions = all.map((db) => db.begin());
    for (const tx of transactions) ids.push(tx.table(Users).insert({}), tx.table(Users).nextUniqueId());
    transactions[0].table(Users).insertMany([{}, {}, {}]);
    ids.push(all[1].table(Users).insert({}));
    for (const tx of transactions.toReversed()) tx.commit();
  }
  expect(new Set(ids).size).toBe(ids.length);
  expect(all[2].table(Users).count()).toBe(6 * 7);
});

test("a sequence that one member sets back or drops starts again for all", () => {
  const [a, b, c] = members(3);
  const users = a.table(Users);
  users.insertMany([{}, {}, {}]);
  const locked = users.where("id", "=", 1);
  locked.lockRoot();
  b.dropTable("users");
  c.table(Users);
  expect(users.insert({})).toBe(1);
  expect(() => locked.delete()).toThrow(refusal("CONFLICT", "replaced"));
  locked.unlockRoot();
  users.setUniqueId(50);
  expect(b.table(Users).nextUniqueId()).toBe(50);
  b.table(Users).setUniqueId(10);
  expect(users.nextUniqueId()).toBe(10);
});

test("handles follow the renames of members that joined later, in begin() too", () => {
  const backend = memoryBackend();
  const join = () => openChecked(backend, { shared: true });
  const users = join().table(Users);
  join().renameTable("users", "people");
  const tx = join().begin();
  tx.renameTable("people", "folk");
  const people = join().table("people");
  tx.commit();
  expect([users.name, people.name]).toEqual(["folk", "folk"]);
});

test("references and unique indexes hold across members", () => {
  const [a, b] = members(2);
  a.table(Users).insertMany([{}, {}]);
  a.table(Posts);
  const race = (mine, theirs) => {
    const tx = a.begin();
    mine(tx);
    theirs(b);
    expect(() => tx.commit()).toThrow(refusal("CONFLICT"));
  };
  race(
    (tx) => tx.table(Posts).insert({ author: 1 }),
    (db) => db.table(Users).delete(1),
  );
  race(
    (tx) => tx.table(Users).delete(2),
    (db) => db.table(Posts).insert({ author: 2 }),
  );
  race(
    (tx) => tx.table(Users).insert({ email: "ADA" }),
    (db) => db.table(Users).insert({ email: "ada" }),
  );
});

test("four processes start together, migrate once, and write with old and new definitions side by side", async () => {
  const directory = temporaryDirectory();
  const program = join(import.meta.dirname, "application.js");
  const runs = [0, 1, 2, 3].map((number) =>
    promisify(execFile)(process.execPath, [program, directory, String(number)]),
  );
  const ran = (await Promise.all(runs)).flatMap(({ stdout }) => JSON.parse(stdout));
  expect(ran.sort()).toEqual(["1 create", "2 rename", "3 seed"]);
  using db = open(fileBackend(directory));
  expect(db.table("pages").where("headline", "=", "shared").toArray()).toEqual([
    { id: 1, headline: "shared", views: 4 * 25, likes: 2 * 25, tags: ["new"] },
  ]);
  expect(db.table("pages").count()).toBe(1 + 4 * 25);
  expect(db.check().problems).toEqual([]);
});
