// Small tables with many nulls and repeats, loaded into SQLite and into each variant of Keelstore.
import { defineTable } from "../../../src/index.js";

const LONG = "λ".repeat(300);

/** The values of each type. Reals are multiples of a quarter, so that sums are exact in any order. */
export const VALUES = {
  integer: [-3, -1, 0, 1, 2, 3, 4, 7, 300, 2 ** 31, -(2 ** 40)],
  real: [-2.5, -1, 0, 0.25, 1, 2, 2.75, 3, 1e10],
  bigint: [-1n, 0n, 1n, 2n, 3n, 2n ** 40n],
  text: [
    "",
    "a",
    "A",
    "ab",
    "a%",
    "a_b",
    "b",
    "b\\",
    "\x01",
    "é",
    "ﬁ",
    "日本",
    "😀",
    "😀a",
    `${LONG}a`,
    `${LONG}b`,
    LONG,
  ],
  boolean: [false, true],
  date: [new Date(-1), new Date(0), new Date(1e12), new Date(1e12 + 1)],
  blob: [[], [0], [0, 0], [1], [127, 2], [128], [255]].map((bytes) => new Uint8Array(bytes)),
};

const SQL_TYPES = { real: "REAL", text: "TEXT", blob: "BLOB" };

const TABLES = {
  a: {
    columns: { id: "integer", n: "integer?", t: "text?", r: "real?", f: "boolean?" },
    primaryKey: ["id"],
    indexes: [["n"], ["t", "n"], ["r"], ["f", "r", "n"]],
  },
  b: {
    columns: { t: "text", k: "integer", n: "integer?", g: "bigint?", d: "date?" },
    primaryKey: ["k", "t"],
    indexes: [["t"], ["g"], ["n", "d"], ["d"]],
  },
  c: { columns: { r: "real?", s: "text?", x: "blob?", n: "integer?" }, indexes: [["s"], ["x"], ["n", "s"], ["r"]] },
  e: { columns: { n: "integer?", s: "text?" }, indexes: [["n"]] },
};

/** A value as SQLite holds it, and as results are compared. */
export function plain(value) {
  if (value === null || typeof value === "string" || Number.isInteger(value)) return value;
  if (value instanceof Uint8Array) return `x'${Buffer.from(value).toString("hex")}'`;
  return Number(Number(value).toPrecision(14));
}

export function literal(value) {
  return typeof value === "string" ? `'${value}'` : String(plain(value));
}

/** Returns, for each table, its types, its SQL and its handle in each of `variants`: `{ db, indexed }`. */
export function loadTables(random, sqlite, variants) {
  return Object.entries(TABLES).map(([name, { columns, primaryKey = [], indexes }]) => {
    const types = Object.values(columns).map((spec) => spec.replace("?", ""));
    const rows = randomRows(random, columns, primaryKey, name === "e" ? 0 : random.pick([1, 8, 20, 30, 45]));
    const declared = types.map((type, at) => `c${at} ${SQL_TYPES[type] ?? "INTEGER"}`);
    sqlite.run(`DROP TABLE IF EXISTS ${name}; CREATE TABLE ${name} (${declared})`);
    for (const row of rows) sqlite.run(`INSERT INTO ${name} VALUES (${Object.values(row).map(literal)})`);
    const tables = variants.map(({ db, indexed }) => {
      const spec = { columns, primaryKey, indexes: indexed ? indexes.map((names) => ({ columns: names })) : [] };
      const table = db.table(defineTable(name, spec));
      table.clear();
      table.insertMany(rows);
      return table;
    });
    return { sql: `SELECT * FROM ${name}`, types, tables, size: rows.length, joins: 0 };
  });
}

function randomRows(random, columns, primaryKey, count) {
  const withLongText = random.below(3) === 0;
  const rows = new Map();
  for (let number = 0; number < count; number++) {
    const cells = Object.entries(columns).map(([name, spec]) => {
      if (name === "id") return [name, random.below(60) - 5];
      if (spec.endsWith("?") && random.below(5) === 0) return [name, null];
      const values = VALUES[spec.replace("?", "")];
      return [name, random.pick(values === VALUES.text && !withLongText ? values.slice(0, -3) : values)];
    });
    const row = Object.fromEntries(cells);
    rows.set(primaryKey.length === 0 ? number : JSON.stringify(primaryKey.map((name) => row[name])), row);
  }
  return [...rows.values()];
}
