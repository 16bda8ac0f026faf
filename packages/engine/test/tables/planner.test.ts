import { describe, expect, test, vi } from "vitest";
import { avg, cmp, count, defineTable, max, or } from "../../src/index.js";
import { Random } from "../support/random.js";
import { collectGarbage, TINY_CACHE } from "../support/stores.js";
import { Airports, CODES, openStore } from "./stores.js";

const ROWS = 6000;
const COLUMNS = { id: "integer", origin: "text", delay: "integer?", tail: "integer", note: "text" };
const INDEXES = [{ columns: ["origin", "delay"] }, { columns: ["tail"] }];

const random = new Random(8);
const FLIGHTS = Array.from({ length: ROWS }, (_, at) => ({
  id: at + 1,
  origin: at % 500 === 0 ? "RARE" : random.pick(CODES),
  delay: random.chance(0.1) ? null : random.below(100),
  tail: random.below(2000),
  note: `note ${random.below(3000)} `.repeat(6),
}));

function loaded({ indexes = INDEXES, ...options } = {}) {
  const db = openStore(options);
  const flights = db.table(defineTable("flights", { columns: COLUMNS, primaryKey: ["id"], indexes }));
  const airports = db.table(Airports);
  flights.insertMany(FLIGHTS);
  airports.insertMany([...CODES, "RARE"].map((iata, at) => ({ iata, state: `S${at % 3}` })));
  return { db, flights, airports };
}

const steps = (table) =>
  table
    .printGraph()
    .replaceAll(/ +\(~.*/g, "")
    .split("\n");
const asBag = (table) =>
  table
    .toArray()
    .map((row) => JSON.stringify(row))
    .sort();

test("plans use the cheapest counted range, and give the rows that a scan does", () => {
  const [indexed, bare] = [loaded(), loaded({ indexes: [] })];
  for (const [query, plan] of [
    [
      ({ flights }) => flights.where("id", "between", [5, 9]),
      ["search flights by primary key (id) where id >= 5 and id <= 9"],
    ],
    [({ flights }) => flights.where("tail", ">", 10), ["scan flights, filter tail > 10"]],
    [
      ({ flights }) => flights.where("origin", "=", "RARE").where("tail", "<", 200),
      ['search flights by index (origin, delay) where origin = "RARE", filter tail < 200'],
    ],
    [
      ({ flights }) => flights.where("origin", "=", "SFO").where("tail", "<", 20),
      ['search flights by index (tail) where tail < 20, filter origin = "SFO"'],
    ],
    [
      ({ flights }) => flights.where("origin", "in", ["SFO", "OAK"]).where("delay", ">", 90),
      ['search flights by index (origin, delay) where origin in ("SFO", "OAK") and delay > 90'],
    ],
    [
      ({ flights }) => flights.where(or(cmp("tail", "=", 7), cmp("origin", "like", "RA%"), cmp("id", "<", 3))),
      [
        expect.stringMatching(
          /^search flights by index \(tail\) .* or by index \(origin, delay\) .* or by primary key/,
        ),
      ],
    ],
    [
      ({ flights }) => flights.orderBy("tail", "desc").limit(9),
      ["limit 9", "  search flights by index (tail), backwards"],
    ],
    [({ flights }) => flights.orderBy("id", "desc"), ["scan flights, backwards"]],
    [
      ({ flights }) => flights.where("origin", "=", "SFO").orderBy("delay").offset(5).limit(9),
      ["limit 9", "  offset 5", '    search flights by index (origin, delay) where origin = "SFO"'],
    ],
    [
      ({ flights }) => flights.orderBy(["tail", ["note", "desc"]]).limit(9),
      ["limit 9", "  top 9 by tail, note desc", "    search flights by index (tail)"],
    ],
    [({ flights }) => flights.orderBy("note").limit(3), ["limit 3", "  top 3 by note", "    scan flights"]],
  ]) {
    expect(steps(query(indexed)), String(query)).toEqual(plan);
    expect(query(indexed).toArray(), String(query)).toEqual(query(bare).toArray());
  }
  expect(indexed.flights.where("origin", "=", "RARE").printGraph()).toContain(`(~${ROWS / 500} rows)`);
});

test("filters sink below joins, and the sizes of the sides choose an index join or a hash join", () => {
  const { flights, airports } = loaded();
  const [hashed, searched] = ["hash join on origin = iata", "index join on iata = origin"];
  const all = flights.join(airports, "origin", "iata");
  expect(steps(all.where("state", "=", "S1").where("delay", "<", 50))).toEqual([
    hashed,
    "  scan flights, filter delay < 50",
    '  scan airports, filter state = "S1"',
  ]);
  const few = airports.where("iata", "=", "RARE").join(flights, "iata", "origin");
  expect([steps(few)[0], steps(few)[2], few.count()]).toEqual([
    searched,
    "  look up flights by index (origin, delay)",
    12,
  ]);

  const chain = flights.as("a").where("id", "<", 20).leftJoin(flights.as("b"), "tail", "id");
  expect(steps(chain).at(-1)).toBe("  look up flights by primary key (id)");
  expect(chain.toArray().map((row) => row["b.id"])).toEqual(FLIGHTS.slice(0, 19).map(({ tail }) => tail || null));

  // The small side is the one that is held, whichever is named first.
  const reversed = airports.join(flights.offset(0), "iata", "origin");
  expect(steps(reversed).at(-1)).toBe("  scan airports");
  expect(asBag(reversed.select("id", "state"))).toEqual(asBag(all.select("id", "state")));
  expect(
    airports
      .leftJoin(flights.where("origin", "!=", "SFO").offset(0), "iata", "origin")
      .where("id", "is", null)
      .count(),
  ).toBe(1);
  expect(airports.orderBy("iata", "desc").join(flights.offset(0), "iata", "origin").first().iata).toBe("SFO");
});

test("limits, counts and single cells touch few pages", () => {
  const { db, flights, airports } = loaded();
  const pagesFor = (work) => {
    const fetches = () => db.stats().cache.hits + db.stats().cache.misses;
    const before = fetches();
    work();
    return fetches() - before;
  };
  const whole = pagesFor(() => flights.toArray());
  for (const work of [
    () => flights.limit(5).toArray(),
    () => flights.where("tail", "<", 300).first(),
    () => flights.orderBy("tail", "desc").first(),
    () => flights.join(airports, "origin", "iata").limit(5).toArray(),
    () => flights.where("tail", "<", 300).count(),
    () => flights.getCellContents("note", ROWS - 2),
    () => flights.last(),
    () => flights.atMax("tail").toArray(),
  ]) {
    expect(pagesFor(work), String(work)).toBeLessThan(whole / 3);
  }
});

test("a limit on a wide range finds its rows even if they all lie at the table's end", () => {
  const { flights } = loaded();
  flights.where("id", ">", ROWS - 700).update(({ id }) => ({ tail: 9000 - id }));
  flights.update(2, { tail: 5000 });
  const ids = flights
    .where("tail", ">=", 2000)
    .limit(3)
    .toArray()
    .map(({ id }) => id);
  expect(ids).toEqual([2, ROWS - 699, ROWS - 698]);
});

describe("past the memory budget", () => {
  const QUERIES = {
    "a sort": ({ flights }) => flights.orderBy(["note", ["delay", "desc"]]),
    "a grouping": ({ flights }) => flights.groupBy(["note"], { n: count(), late: avg("delay"), last: max("origin") }),
    "a distinct": ({ flights }) => flights.select("tail", "origin").distinct(),
    "an except all": ({ flights }) => flights.select("tail").exceptAll(flights.where("delay", "<", 50).select("tail")),
    "an intersect": ({ flights }) => flights.select("note").intersect(flights.where("delay", "<", 50).select("note")),
    "a full hash join": ({ flights }) =>
      flights
        .as("a")
        .fullJoin(flights.as("b").where("delay", "<", 30), "note")
        .select("a.id", "b.id", "b.origin"),
    "a join on one repeated key": ({ flights }) =>
      flights.as("a").limit(3).orderBy("id").join(flights.as("b").offset(0), "origin").select("a.id", "b.note"),
    "a subquery": ({ flights }) => flights.where("id", "<", 500).where("id", "not in", flights.select("tail")),
    "an index range": ({ flights }) => flights.where("tail", "<", 280),
  };

  /** Pages that wait for write-back are in scratch too, once a scan has pushed them out of the cache. */
  const settledScratchBytes = ({ db }) => db.check().ok && db.stats().scratchBytes;

  test("each step spills, gives the same rows in the same order, and frees its scratch files", () => {
    const [roomy, tight] = [loaded(), loaded({ memoryBudget: 4096, cacheSize: TINY_CACHE * 4 })];
    const [unused, used] = [roomy, tight].map(({ db }) => vi.spyOn(db.scope, "createScratchFile"));
    const scratchBytes = settledScratchBytes(tight);
    for (const [name, query] of Object.entries(QUERIES)) {
      used.mockClear();
      expect(JSON.stringify(query(tight).toArray()) === JSON.stringify(query(roomy).toArray()), name).toBe(true);
      expect(used.mock.calls.length, name).toBeGreaterThan(0);
      expect(tight.db.stats().scratchBytes, name).toBeLessThanOrEqual(scratchBytes);
    }
    expect(unused).not.toHaveBeenCalled();
    expect(tight.flights.where("id", ">", 5500).update(({ id }) => ({ id: id + 1 }))).toBe(500);
    expect([tight.flights.has(5501), tight.flights.get(ROWS + 1).note]).toEqual([false, FLIGHTS.at(-1).note]);
  });

  test("an iterator that is dropped half way gives back its scratch space and its snapshot", async () => {
    const tight = loaded({ memoryBudget: 4096, cacheSize: TINY_CACHE });
    const scratchBytes = settledScratchBytes(tight);
    const held = () => [tight.db.stats().scratchBytes - scratchBytes, tight.db.stats().openSnapshots];
    (() => QUERIES["a sort"](tight)[Symbol.iterator]().next())();
    expect(Math.min(...held())).toBeGreaterThan(0);
    await collectGarbage(() => Math.max(...held()) === 0);
    expect(held()).toEqual([0, 0]);
  });
});
