import { expect, onTestFinished, test, vi } from "vitest";
import { and, cmp, defineTable, not, or } from "../../src/index.js";
import { StoredCursor } from "../../src/tables/execution/stored-cursor.js";
import { Random, seeds } from "../support/random.js";
import { openStore } from "./stores.js";

test("the first, the last, a page and the count of an indexed value read few pages, however many rows match", () => {
  const db = openStore();
  const columns = { id: "integer", state: "text", kind: "integer", note: "text" };
  const jobs = db.table(defineTable("jobs", { columns, primaryKey: ["id"], indexes: [{ columns: ["state"] }] }));
  const rows = ["done", "waiting", "held"].flatMap((state, part) =>
    Array.from({ length: 4000 }, (_, at) => ({ id: part * 4000 + at + 1, state, kind: at % 2, note: "n".repeat(200) })),
  );
  jobs.insertMany(rows);
  const fetches = () => db.stats().cache.hits + db.stats().cache.misses;
  const waiting = jobs.where("state", "=", "waiting");
  for (const [read, expected] of [
    [() => waiting.first(), rows[4000]],
    [() => waiting.last(), rows[7999]],
    [() => waiting.count(), 4000],
    [() => waiting.offset(3000).limit(2).toArray(), rows.slice(7000, 7002)],
    [() => waiting.orderBy("id").first(), rows[4000]],
    [() => waiting.orderBy("id", "desc").offset(1).limit(2).toArray(), [rows[7998], rows[7997]]],
    [() => waiting.where("kind", "=", 1).first(), rows[4001]],
    [() => waiting.where("id", ">", 7990).first(), rows[7990]],
    [() => jobs.where("state", "in", ["waiting", "held"]).count(), 8000],
  ]) {
    const before = fetches();
    expect(read(), String(read)).toEqual(expected);
    // The rows before the first match alone fill over 200 pages.
    expect(fetches() - before, String(read)).toBeLessThan(80);
  }
  expect(waiting.where("kind", "=", 1).count()).toBe(2000);
});

const COLUMNS = { a: "integer?", b: "integer?", big: "bigint?", name: "text?" };

test.each([
  ["pairs", (n) => and(cmp("a", "=", n % 20), cmp("b", "=", Math.floor(n / 20)))],
  ["ranges", (n) => and(cmp("a", ">=", 0), cmp("big", "between", [n * 10, n * 10 + 1]))],
  ["values of two columns", (n) => (n % 2 === 0 ? cmp("big", "=", n * 10) : cmp("name", "=", `name ${n}.`))],
  ["lists", (n) => cmp("big", "in", [n * 10, -n - 1])],
])("a row is compared with few parts of a long list of %s, or of its negation", (_, part) => {
  const table = openStore().table(defineTable("t", { columns: COLUMNS }));
  const row = (n) => ({ a: n % 20, b: Math.floor(n / 20), big: BigInt(n * 10), name: `name ${n}.` });
  table.insertMany(Array.from({ length: 800 }, (_, n) => row(n)));
  let looks = 0;
  for (const method of ["reader", "tester"]) {
    const real = StoredCursor.prototype[method];
    const spy = vi.spyOn(StoredCursor.prototype, method).mockImplementation(function (...args) {
      const look = real.apply(this, args);
      return look && (() => ++looks && look());
    });
    onTestFinished(() => spy.mockRestore());
  }
  const list = or(...Array.from({ length: 400 }, (_, n) => part(2 * n + (n % 2))));
  for (const predicate of [list, not(list)]) {
    looks = 0;
    expect(table.where(predicate).count()).toBe(400);
    expect(looks).toBeGreaterThanOrEqual(800);
    expect(looks).toBeLessThan(800 * 6);
  }
});

test.each(seeds(6))("a long list passes the rows that its parts do one by one (seed %i)", (seed) => {
  const random = new Random(seed);
  const indexes = seed % 2 === 0 ? [{ columns: ["a", "b"] }, { columns: ["name"] }] : [];
  const columns = { id: "integer", ...COLUMNS };
  const table = openStore().table(defineTable("t", { columns, primaryKey: ["id"], indexes }));
  const cellOf = (column) => {
    const n = random.below(14);
    return column === "name" ? `${n}x` : column === "big" ? BigInt(n) << (n % 2 === 0 ? 0n : 58n) : n;
  };
  const names = Object.keys(COLUMNS);
  const row = () => Object.fromEntries(names.map((name) => [name, random.chance(0.1) ? null : cellOf(name)]));
  table.insertMany(Array.from({ length: 300 }, row));
  const leaf = () => {
    const column = random.pick(names);
    const equal = () => cmp(column, "=", cellOf(column));
    return random.pick([
      ...[equal, equal, equal, equal],
      () => cmp(column, random.pick(["<", "<=", ">", ">=", "!="]), cellOf(column)),
      () => cmp(column, "between", [cellOf(column), cellOf(column)]),
      () => cmp(column, random.pick(["in", "not in"]), [cellOf(column), cellOf(column)]),
      () => cmp(column, random.pick(["is", "is not"]), null),
      () => cmp("name", "like", `${random.below(14)}%`),
      () => or(equal(), cmp("b", "=", cellOf("b"))),
    ])();
  };
  const ids = (predicate) => Array.from(table.where(predicate), ({ id }) => id);
  const all = ids(and());
  for (let round = 0; round < 4; round++) {
    const lead = () => (round % 2 === 0 ? leaf() : cmp("a", "=", random.below(2)));
    const parts = Array.from({ length: 10 + random.below(40) }, () => and(lead(), leaf(), leaf()));
    const passing = new Set(parts.flatMap(ids));
    const failing = parts.map((part) => new Set(ids(not(part))));
    expect(ids(or(...parts))).toEqual(all.filter((id) => passing.has(id)));
    expect(ids(not(or(...parts)))).toEqual(all.filter((id) => failing.every((set) => set.has(id))));
  }
});
