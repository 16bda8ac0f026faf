import initSqlJs from "sql.js";
import { expect, test } from "vitest";
import { Random, SCALE } from "../support/random.js";
import { loadTables, plain } from "./oracle/data.js";
import { QueryMaker } from "./oracle/queries.js";
import { openStore } from "./stores.js";

// Set TABLES_SEED for other queries.
const SEED = Number(process.env.TABLES_SEED ?? 1);
const DATA_SETS = 25 * SCALE;
const QUERIES_PER_SET = 200;

const OPERATORS = [
  ...["=", "!=", "<", "<=", ">", ">=", "is", "is not", "between", "in", "not in", "like", "not like", "matches"],
  ...["in table", "not in table", "any", "all", "column", "and", "or", "not", "filter"],
  ...["inner", "left", "right", "full", "cross", "natural", "predicate"].map((kind) => `${kind} join`),
  ...["union", "unionAll", "intersect", "intersectAll", "except", "exceptAll"],
  ...["select", "distinct", "order", "page", "group", "count", "sum", "avg", "min", "max"],
];

const cellsOf = (table) => table.toArray().map((row) => Object.values(row).map(plain));
const asBag = (rows) => rows.map((row) => JSON.stringify(row)).sort();

function expectSame(actual, expected, what) {
  if (JSON.stringify(actual) !== JSON.stringify(expected)) expect(actual, what()).toEqual(expected);
}

function checkQuery({ sql, tables, sorted, joins }, sqlite, random, label) {
  const expected = (sqlite.exec(sql)[0]?.values ?? []).map((row) => row.map(plain));
  const bag = asBag(expected);
  const results = tables.map(cellsOf);
  for (const [variant, rows] of results.entries()) {
    const table = tables[variant];
    const what = () => `${label}, variant ${variant}\n${sql}\n${table.printGraph()}\n`;
    // Neither an index nor a spill changes the order. Only a join may be read from either side.
    if (variant > 0 && joins === 0) expectSame(rows, results[0], what);
    else expectSame(asBag(rows), bag, what);
    const keys = (all) => all.map((row) => sorted.map((at) => row[at]));
    if (sorted) expectSame(keys(rows), keys(expected), what);
    if (random.below(6) > 0) continue;
    const offset = random.below(4);
    expectSame(table.count(), rows.length, what);
    expectSame(cellsOf(table.offset(offset).limit(2)), rows.slice(offset, offset + 2), what);
  }
  return expected.length;
}

test("5,000 random queries give SQLite's rows: without indexes, with them, and when they spill", async () => {
  const sqlite = new (await initSqlJs()).Database();
  sqlite.run("PRAGMA case_sensitive_like = ON");
  sqlite.create_function("regexp", (source, text) =>
    text === null ? null : Number(new RegExp(source, "u").test(text)),
  );
  const variants = [
    { db: openStore(), indexed: false },
    { db: openStore(), indexed: true },
    { db: openStore({ memoryBudget: 300 }), indexed: true },
  ];
  const random = new Random(SEED);
  const maker = new QueryMaker(random);
  let withRows = 0;
  let searching = 0;
  for (let set = 0; set < DATA_SETS; set++) {
    maker.bases = loadTables(random, sqlite, variants);
    for (let number = 0; number < QUERIES_PER_SET; number++) {
      const query = maker.query(random.pick([1, 1, 2, 2, 3, 4]));
      if (checkQuery(query, sqlite, random, `seed ${SEED}, query ${set}.${number}`) > 0) withRows++;
      if (number % 10 === 0 && query.tables[1].printGraph().includes("by index")) searching += 10;
    }
  }
  sqlite.close();
  expect(OPERATORS.filter((operator) => !maker.seen.has(operator))).toEqual([]);
  expect(withRows / (DATA_SETS * QUERIES_PER_SET)).toBeGreaterThan(0.5);
  expect(searching / (DATA_SETS * QUERIES_PER_SET)).toBeGreaterThan(0.15);
});
