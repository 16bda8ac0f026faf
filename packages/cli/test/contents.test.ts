import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { open } from "@keelstore/node";
import { describe, expect, it } from "vitest";
import { Stopped } from "../src/process/host.js";
import { failure, keelstore, output, workspace } from "./run.js";
import { shelfPlugin } from "./shelf-plugin.js";

const { inMemory, path, file, load, piped } = workspace();

/** Looks at a store, or fills it, as a program would. */
function using(store, work) {
  const db = open(shelfPlugin.create(store.slice("shelf:".length)), { cacheSize: 1 << 20 });
  try {
    return work(db);
  } finally {
    db.close();
  }
}

function storeWith(keys) {
  const store = inMemory();
  using(store, (db) => {
    for (const [at, key] of keys.entries()) db.map("m").put(key, at);
  });
  return store;
}

describe("one entry", () => {
  it("stores what a program then reads, and deletes it", async () => {
    const store = inMemory();
    expect(await output("put", store, "m", '["ada", 1n]', "{born: Date(1815-12-10)}")).toContain('the new map "m"');
    expect(await output("put", store, "m", "--text", "42", "[draft]")).toBe(
      'Stored "42" = "[draft]" in the map "m".\n',
    );
    expect(await output("put", store, "m", "-5", "1")).not.toContain("old value");
    expect(await output("put", store, "m", "-5", "null")).toContain("over its old value");
    expect(using(store, (db) => [...db.map("m")])).toEqual([
      [-5, null],
      ["42", "[draft]"],
      [["ada", 1n], { born: new Date("1815-12-10") }],
    ]);
    expect(await output("get", store, "m", "-5", "--json")).toBe('{"key":"-5","value":"null"}\n');
    expect(await output("get", store, "m", '"42"', "--raw")).toBe("[draft]");
    await output("delete", store, "m", "-5");
    expect(await failure(["delete", store, "m", "-5"])).toContain("has no key -5");
    expect(using(store, (db) => db.map("m").count())).toBe(2);
  });

  it("points to a key that only looks the same", async () => {
    const store = storeWith(["42", 7n]);
    expect(await failure(["get", store, "m", "42"])).toContain(`there is "42", which is typed '"42"'`);
    expect(await failure(["delete", store, "m", "7"])).toContain("there is 7n");
    expect((await keelstore(["put", store, "m", "42", "1"])).err).toContain('the map also has "42"');
  });

  it("keeps to each map's encoding, and refuses a value that it would change", async () => {
    const store = inMemory();
    const values = { name: "byte", encode: (n) => Uint8Array.of(n), decode: (bytes) => bytes[0] };
    using(store, (db) => db.map("coded", { values }).put(0, 0));
    await output("put", store, "coded", "1", "Bytes(ff)");
    await output("put", store, "text", "1", "42", "--values", "utf8");
    await output("put", store, "json", "1", "[1]", "--values", "json");
    expect(await failure(["put", store, "coded", "1", "255"])).toContain("holds bytes");
    expect(await failure(["put", store, "json", "1", "[Date(2024-01-31)]"])).toContain("holds plain JSON");
    expect(await failure(["put", store, "json", "1", "x", "--values", "utf8"])).toContain("json");
    const stored = using(store, (db) => [
      db.map("coded", { values }).get(1),
      db.map("text").get(1),
      db.map("json").get(1),
    ]);
    expect(stored).toEqual([255, "42", [1]]);
    expect(await output("get", store, "coded", "1", "--raw")).toBe("\xff");
  });

  it("takes a value from a pipe, unless that is empty", async () => {
    const store = inMemory();
    await piped('{\n "a": 1\n}\n', ["put", store, "m", "k"]);
    expect(await piped("", ["put", store, "m", "k"])).toMatchObject({ code: 2 });
    expect(await output("get", store, "m", "k")).toBe('{"a": 1}\n');
  });

  it("creates nothing when it fails", async () => {
    const store = path();
    expect(await failure(["put", store, "m", "NaN", "1"])).toContain("NaN");
    await failure(["delete", store, "m", "1"]);
    expect(existsSync(store)).toBe(false);
    const other = storeWith([1]);
    expect(await failure(["delete", other, "n", "1"])).toContain('no map "n"; its maps are "m"');
    expect(using(other, (db) => db.hasMap("n"))).toBe(false);
  });
});

describe("scan", () => {
  const KEYS = [null, 1, 2, "2024-01", "AQI=", Uint8Array.of(1, 2), ["a", 1], ["a", 2], ["b"]];

  it.each([
    [["--prefix", "2024"], '"2024-01"'],
    [["--prefix", "Bytes(01)"], "Bytes(0102)"],
    [["--prefix", '["a"]', "--reverse"], '["a", 2] ["a", 1]'],
    [["--gt", "null", "--lte", "2"], "1 2"],
    [["--gte", "AQI=", "--lt", "[]"], '"AQI=" Bytes(0102)'],
    [["--reverse", "--offset", "1", "--limit", "1"], '["a", 2]'],
    [["--limit", "0"], ""],
    [["--gte", "2", "--offset", "1", "--count"], "6"],
  ])("%j", async (flags, expected) => {
    const lines = await output("scan", storeWith(KEYS), "m", "--keys", ...flags);
    expect(lines.trimEnd().replaceAll("\n", " ")).toBe(expected);
  });

  it("tells bytes from text in every format, where export says that it cannot", async () => {
    const store = storeWith(["AQI=", Uint8Array.of(1, 2)]);
    expect(JSON.parse(await output("scan", store, "m", "--json"))).toEqual([
      { key: '"AQI="', value: "0" },
      { key: "Bytes(0102)", value: "1" },
    ]);
    expect((await keelstore(["export", store, "m"])).err).toMatch(/^note: the entry Bytes\(0102\).*scan[^\n]*\n$/);
    expect((await keelstore(["export", storeWith(["a", [1]]), "m"])).err).toBe("");
  });

  it("notes a bound of another type than the keys", async () => {
    const { err } = await keelstore(["scan", storeWith(["2023", "2025"]), "m", "--gte", "2024"]);
    expect(err).toMatch(/--gte 2024 is of another type.*"2023"/);
  });
});

describe("data files", () => {
  it("copies in, lists, replaces, copies out and deletes", async () => {
    const [store, copy] = [inMemory(), path("copy")];
    await output("put-file", store, '["a", 1]', file("a longer content"));
    await piped("\x1b[31m\n", ["put-file", store, "b"]);
    expect(await output("put-file", store, '["a", 1]', file(Buffer.of(0, 255)))).toContain("over its old content");
    expect(await output("files", store)).toBe('bytes  key\n-----  --------\n    6  "b"\n    2  ["a", 1]\n');
    expect(JSON.parse(await output("files", store, "--lte", "c", "--json"))).toEqual([{ bytes: 6, key: '"b"' }]);
    await output("get-file", store, '["a", 1]', copy);
    expect([...readFileSync(copy)]).toEqual([0, 255]);
    expect(await output("get-file", store, "b")).toBe("\x1b[31m\n");
    expect((await keelstore(["get-file", store, "b"], { terminalWidth: 80 })).out).toBe("\\x1b[31m\n");
    expect(await failure(["put-file", store, "b", file("")], 2)).toContain("is empty");
    await output("delete-file", store, "b");
    expect(await failure(["get-file", store, "b", copy])).toContain('no data file "b"');
    expect(readFileSync(copy)).toHaveLength(2);
  });

  it("leaves the old content on both sides when it is stopped", async () => {
    const [store, target] = [inMemory(), file("old")];
    await output("put-file", store, "k", file("x".repeat(600_000)));
    const report = ({ done }) => {
      if (done > 200_000) throw new Stopped();
    };
    expect((await keelstore(["put-file", store, "k", file("y".repeat(600_000))], { report })).code).toBe(130);
    expect((await keelstore(["get-file", store, "k", target], { report })).code).toBe(130);
    expect(await output("get-file", store, "k")).toMatch(/^x{600000}$/);
    expect(readFileSync(target, "utf8")).toBe("old");
    expect(readdirSync(dirname(target)).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  });

  it("never copies over a file of the store", async () => {
    const store = path();
    await output("put-file", store, "k", file("x"));
    expect(await failure(["get-file", store, "k", join(store, "data")], 2)).toContain("in the store's folder");
  });
});

describe("drop", () => {
  it("asks on a terminal, and drops only on a yes", async () => {
    const { store } = await load("a\n1\n2\n");
    const questions = [];
    const answering = (answer) => ({ ask: (question) => questions.push(question) && answer });
    for (const answer of ["\n", "", "no\n", "yet\n"]) {
      expect(await keelstore(["drop", store, "t"], answering(answer))).toMatchObject({ code: 1, out: "" });
    }
    expect(questions[0]).toBe('Drop the table "t" with its 2 rows? This cannot be undone. [y/N] ');
    expect(await keelstore(["drop", store, "t"], answering("Y\n"))).toMatchObject({ code: 0 });
    expect(using(store, (db) => db.listTables())).toEqual([]);
  });

  it("leaves the store free while it asks, and refuses if the answer is out of date", async () => {
    const store = storeWith([1]);
    const ask = () => using(store, (db) => db.map("m").put(2, 2)) ?? "y\n";
    expect((await keelstore(["drop", store, "m"], { ask })).err).toContain("2 entries, so nothing was dropped");
    expect(await keelstore(["drop", store, "m", "--yes"], { ask: () => "n\n" })).toMatchObject({ code: 0 });
  });

  it("does not guess between a table and a map", async () => {
    const { store } = await load("a\n1\n");
    await output("put", store, "t", "1", "1");
    expect(await failure(["drop", store, "t"], 2)).toContain("--table or --map");
    expect(await output("drop", store, "t", "--map")).toBe('Dropped the map "t" with its 1 entry.\n');
    expect(await failure(["drop", store, "t", "--map"])).toContain('no map "t"; its tables are "t"');
  });
});

describe("import --upsert", () => {
  const upsert = (store, content, ...flags) => ["import", store, file(content), "-t", "t", "--upsert", ...flags];
  const csv = (store) => output("export", store, "t", "-f", "csv");

  it("updates and adds, and keeps the columns that the file lacks", async () => {
    const { store } = await load("a,b,name,n\n1,1,x,10\n1,2,y,20\n", { flags: ["--key", "a,b"] });
    expect(await output(...upsert(store, "a,b,name,n\n1,1,X,\n2,1,z,30\n"))).toBe(
      'Added 1 row to the table "t", and updated 1 row.\n',
    );
    await output(...upsert(store, "n,b,a\n21,2,1\n40,1,3\n"));
    expect(await csv(store)).toBe("a,b,name,n\n1,1,X,\n1,2,y,21\n2,1,z,30\n3,1,,40\n");
  });

  it("lets the last of a repeated key win, and says so", async () => {
    const store = inMemory();
    expect(await output(...upsert(store, "id,n\n1,1\n1,2\n", "--key", "id"))).toMatch(/1 row.*updated 1 row whose key/);
    expect(await csv(store)).toBe("id,n\n1,2\n");
  });

  it("needs a key, and is all or nothing", async () => {
    expect(await failure(upsert(inMemory(), "id\n1\n"), 2)).toContain("needs --key");
    expect(await failure(upsert((await load("id\n1\n")).store, "id\n1\n"))).toContain("no key for --upsert");
    const { store } = await load("id,n\n1,1\n2,2\n", { flags: ["--key", "id", "--unique", "n"] });
    expect(await failure(upsert(store, "n\n5\n"))).toContain('the file lacks "id"');
    expect(await failure(upsert(store, "id,n\n1,5\n2,5\n"))).toContain("line 3");
    expect(await csv(store)).toBe("id,n\n1,1\n2,2\n");
  });
});
