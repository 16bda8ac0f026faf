import { readdirSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { defineTable, open } from "@keelstore/node";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { failure, keelstore, output, workspace } from "./run.js";
import { shelfPlugin } from "./shelf-plugin.js";

const { load, inMemory } = workspace();

describe("vega-datasets", () => {
  // KEELSTORE_CLI_DATASETS=all adds the files that are larger than this.
  const maxBytes = process.env.KEELSTORE_CLI_DATASETS === "all" ? Number.POSITIVE_INFINITY : 125_000;
  const folder = join(dirname(createRequire(import.meta.url).resolve("vega-datasets")), "../data");
  const files = readdirSync(folder).filter((name) => statSync(join(folder, name)).size <= maxBytes);
  const read = (name) => readFileSync(join(folder, name), "utf8");
  const instant = (text) =>
    Date.parse(/^\d{4}-\d\d-\d\d$|Z$/.test(text) ? text : `${text}${/\dT\d/.test(text) ? "Z" : " UTC"}`);
  const MEANINGS = { integer: Number, real: Number, date: instant, text: String, boolean: String };

  async function importFile(name) {
    const store = inMemory();
    const { table, columns } = JSON.parse(await output("import", store, join(folder, name), "--json"));
    return { columns, exported: (format) => output("export", store, table, "--format", format) };
  }

  it.each(files.filter((name) => /\.[ct]sv$/.test(name)))("%s keeps its values", async (name) => {
    const { columns, exported } = await importFile(name);
    const meaning = ([header, ...rows]) => [
      header,
      ...rows.map((row) => row.map((cell, at) => (cell === "" ? "" : MEANINGS[columns[at].type](cell)))),
    ];
    const expected = meaning(parse(read(name), { delimiter: name.endsWith("tsv") ? "\t" : "," }));
    const actual = meaning(parse(await exported("csv")));
    expect(expected.flat()).not.toContain(Number.NaN);
    expect(actual.length).toBe(expected.length);
    const differing = expected.findIndex((row, at) => row.some((cell, column) => cell !== actual[at][column]));
    expect(actual[differing]).toEqual(expected[differing]);
  });

  it.each(files.filter((name) => name.endsWith(".json") && /^\s*\[/.test(read(name))))(
    "%s keeps its values",
    async (name) => {
      const { exported } = await importFile(name);
      const withoutNulls = (text) =>
        JSON.parse(text).map((row) =>
          JSON.stringify(
            Object.entries(row)
              .filter(([, value]) => value !== null)
              .sort(),
          ),
        );
      expect(withoutNulls(await exported("json"))).toEqual(withoutNulls(read(name)));
    },
  );
});

describe("export and then import", () => {
  const AWKWARD = [
    "=1+1",
    "'=1",
    "''@x",
    "-5",
    "+5",
    "-",
    "007",
    "12",
    "1,5",
    "'1,5",
    "Jan 1, 2000",
    "true",
    "01/02/2024",
    "-ish' is",
    "'-ish' is",
    "''-ish', is",
  ];
  const text = fc.oneof(
    fc.constantFrom(...AWKWARD, "a;=b", "\t=1", " =1", "＝1", "sep=;", "Total"),
    fc.string({ unit: fc.constantFrom(...`a1 ,;|"'=-\t\n\r\0é😀\ufeff`), maxLength: 5 }),
  );
  const VALUES = {
    text,
    integer: fc.maxSafeInteger(),
    bigint: fc.bigInt(),
    real: fc.double({ noNaN: true, noDefaultInfinity: true }),
    boolean: fc.boolean(),
    date: fc.date({ noInvalidDate: true }),
  };
  const tables = fc
    .uniqueArray(fc.tuple(text.filter(Boolean), fc.constantFrom("text", "text", ...Object.keys(VALUES))), {
      minLength: 1,
      maxLength: 3,
      selector: ([name]) => name,
    })
    .chain((columns) => {
      const row = fc.tuple(...columns.map(([, type]) => fc.option(VALUES[type])));
      const rows = fc.array(
        row.filter((cells) => cells.some((cell) => cell !== null)),
        { minLength: 1, maxLength: 4 },
      );
      return fc.record({ columns: fc.constant(columns), rows });
    });

  function storeOf(columns, rows) {
    const store = inMemory();
    const db = open(shelfPlugin.create(store.slice("shelf:".length)), { cacheSize: 1 << 20 });
    const table = db.table(defineTable("t", { columns: columns.map(([name, type]) => [name, `${type}?`]) }));
    table.insertMany(rows.map((cells) => Object.fromEntries(columns.map(([name], at) => [name, cells[at]]))));
    db.close();
    return store;
  }

  it("keeps every value through CSV, where no cell can run as a formula", async () => {
    const property = fc.asyncProperty(tables, async ({ columns, rows }) => {
      const store = storeOf(columns, rows);
      const csv = await output("export", store, "t", "--format", "csv");
      const formulas = parse(csv)
        .flat()
        .filter((cell) => /^([\t\r]|\s*[-=+@＝])/.test(cell) && !(Number(cell) <= 0 && cell[0] === "-"));
      expect(formulas).toEqual([]);
      expect((await load(csv)).json).toBe(await output("export", store, "t", "--format", "json"));
    });
    await fc.assert(property, { seed: 6, numRuns: Number(process.env.KEELSTORE_CLI_RUNS ?? 50) });
  });

  it("leaves negative numbers as numbers", async () => {
    const store = storeOf(
      [
        ["n", "real"],
        ["=s", "text"],
      ],
      [
        [-5.5, "-5"],
        [-1e-7, "-5+cmd"],
      ],
    );
    expect(await output("export", store, "t", "--format", "csv")).toBe("n,'=s\n-5.5,-5\n-1e-7,'-5+cmd\n");
  });

  it("keeps a row of nulls", async () => {
    const store = storeOf(
      [
        ["s", "text"],
        ["n", "integer"],
      ],
      [
        [null, null],
        ["x", 1],
      ],
    );
    expect((await load(await output("export", store, "t", "--format", "csv"))).rows[0]).toEqual({ s: null, n: null });
  });

  it.each([[["a"]], [["a", "b"]]])(
    "keeps rows of nulls in the text columns %j with --null, and says so without",
    async (names) => {
      const rows = [null, "", "NA", null, "x"].map((cell) => names.map((_, at) => (at === 0 ? cell : null)));
      const store = storeOf(
        names.map((name) => [name, "text"]),
        rows,
      );
      const plain = await keelstore(["export", store, "t", "--format", "csv"]);
      expect(plain.err).toMatch(/^note: row 1 has only nulls.*--null NA[^\n]*\n$/);
      for (const command of ["export", "query"]) {
        const { out, err } = await keelstore([command, store, "t", "--format", "csv", "--null", "NA"]);
        expect(err).toBe("");
        expect((await load(out, { flags: ["--null", "NA"] })).rows.map(Object.values)).toEqual(rows);
      }
    },
  );

  it("refuses a word for null that could pass for a value, or that no format would use", async () => {
    for (const word of ["0", "a,b", "=1", "true", ""]) {
      expect(await failure(["export", "s", "t", "--format", "csv", "--null", word], 2)).toMatch(/plain word/);
    }
    expect(await failure(["export", "s", "t", "--null", "NA"], 2)).toMatch(/needs --format csv/);
  });
});
