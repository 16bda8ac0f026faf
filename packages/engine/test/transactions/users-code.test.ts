import { setImmediate as nextTurn } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { SimulatedDisk } from "@keelstore/conformance";
import { createContainer, defineTable, open, Tokens } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { expectCode, TINY_CACHE } from "../support/stores.js";

function withLogger(disk, log) {
  const container = createContainer();
  container.register(Tokens.Logger, { useValue: { info() {}, warn: log, error: log } });
  return open(disk.backend(), { container, cacheSize: 64 * 4096 });
}

/** Writes until one write-back has failed, which the logger is warned of. */
function failOneWriteBack(disk, write) {
  let hasFailed = false;
  disk.observe(({ kind, path, position }) => {
    if (hasFailed || kind !== "write" || path !== "journal" || position !== 4096) return;
    disk.failAt(1, "write");
    hasFailed = true;
  });
  for (let n = 0; !hasFailed; n++) write(n);
}

describe("the logger runs between commits", () => {
  const commit = (db, n) => {
    const transaction = db.begin();
    if (n % 2 === 0) db.map("other").put(n, n);
    transaction.map("m").put(n, "x".repeat(900));
    transaction.commit();
  };

  it.each([
    ["a put", (db, n) => db.map("m").put(n, "x".repeat(900))],
    ["a transaction from begin", commit],
  ])("so what it writes during %s is a commit of its own", (_, write) => {
    const disk = new SimulatedDisk();
    const db = withLogger(disk, (line) => db.map("log").put(1, line));
    failOneWriteBack(disk, (n) => write(db, n));
    disk.kill();
    const recovered = open(disk.backend());
    expect(recovered.map("log").get(1)).toMatch(/write-back will be tried again/);
    expect(recovered.check().problems).toEqual([]);
  });

  it.each([
    ["throw", () => JSON.parse("{")],
    ["rejection", async () => JSON.parse("{")],
  ])("and its own %s is not the committer's", async (_, log) => {
    const disk = new SimulatedDisk();
    const db = withLogger(disk, log);
    failOneWriteBack(disk, (n) => db.map("m").put(n, "x".repeat(900)));
    await nextTurn();
    expect(db.check().problems).toEqual([]);
  });
});

it("a listener's rejected promise goes to the logger, whichever realm made it", async () => {
  const lines = [];
  const db = withLogger(new SimulatedDisk(), (line) => lines.push(line));
  const tasks = db.table(defineTable("tasks", { columns: { id: "integer" } }));
  db.map("m").addListener(runInNewContext("async () => { throw new Error('from a map'); }"));
  tasks.addListener(() => Promise.reject(new Error("from a table")));
  db.map("m").put(1, 1);
  tasks.insert({ id: 1 });
  await nextTurn();
  expect(lines.map((line) => /a listener threw: Error: (.*)/.exec(line)[1]).sort()).toEqual([
    "from a map",
    "from a table",
  ]);
});

it("a backend that uses the database which is calling it is refused, and harms nothing", () => {
  const disk = new SimulatedDisk();
  const db = open(disk.backend(), { cacheSize: TINY_CACHE });
  const [map, snapshot, transaction] = [db.map("m"), db.snapshot().map("m"), db.begin().map("m")];
  const uses = [() => map.put(-1, 0), () => map.get(1), () => snapshot.get(1), () => transaction.put(1, 1)];
  uses.push(
    () => db.flush(),
    () => db.close(),
    () => db.compact(),
    () => db.begin(),
  );
  let calls = 0;
  disk.observe(() => expectCode(uses[calls++ % uses.length], "INVALID_ARGUMENT", /a backend cannot use the database/));
  for (let n = 0; n < 100; n++) map.put(n, "x".repeat(900));
  expect([...map.keys()]).toHaveLength(100);
  disk.observe(undefined);
  expect(calls).toBeGreaterThan(200);
  expect(db.check().problems).toEqual([]);
});
