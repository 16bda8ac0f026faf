import { appendFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineTable, open } from "@keelstore/node";
import { describe, expect, it } from "vitest";
import { Stopped } from "../src/process/host.js";
import { failure, keelstore, output, workspace } from "./run.js";

const { path, file, load, refusal, piped } = workspace();
const csvOf = (store) => output("export", store, "t", "--format", "csv");
const add = (store, content, ...flags) => ["import", store, file(content), "--table", "t", ...flags];
const MANY = `id,name\n${Array.from({ length: 2000 }, (_, id) => `${id},${"name".repeat(20)}\n`).join("")}`;

describe("the table", () => {
  it("is named after the file, and takes a key and indexes", async () => {
    const folder = path("files (copy)");
    mkdirSync(folder);
    writeFileSync(join(folder, "Sales 2024.CSV"), "Shop Name,day,n\nb,2,1\na,2,2\na,1,3\n");
    const store = path();
    const flags = ["--key", "shop name,day", "--index", "day,n", "--unique", "n"];
    expect(await output("import", store, join(folder, "Sales 2024.CSV"), ...flags)).toContain("Imported 3 rows");
    const db = open(store, { readOnly: true });
    const table = db.table("Sales 2024");
    expect(table.definition).toMatchObject({
      columns: { "Shop Name": "text", day: "integer", n: "integer?" },
      primaryKey: ["Shop Name", "day"],
      indexes: [
        { columns: ["n"], unique: true },
        { columns: ["day", "n"], unique: false },
      ],
    });
    expect(table.toArray().map((row) => row.n)).toEqual([3, 2, 1]);
    expect(db.check().problems).toEqual([]);
    db.close();
  });

  it.each([MANY, '{"id":0,"name":"name 0"}\n'])("is filled from standard input, case %#", async (content) => {
    const store = path();
    expect((await piped(content, ["import", store, "-", "--table", "t"])).code).toBe(0);
    expect(await csvOf(store)).toBe(content === MANY ? MANY : "id,name\n0,name 0\n");
    expect(await piped(content, ["import", store, "-"])).toMatchObject({
      code: 2,
      err: expect.stringContaining("--table"),
    });
  });

  it("names the line of a key that is repeated or missing", async () => {
    const flags = ["--key", "id"];
    expect(await refusal("id,v\n1,a\n\n1,b\n", { flags })).toMatch(/line 4: .*"id"/);
    expect(await refusal("id,v\n1,a\n,b\n", { flags })).toMatch(/line 3, column "id": the cell is empty/);
    expect(await refusal("a,v\n1,a\n", { flags, code: 2 })).toContain('no column "id"; the columns are "a", "v"');
  });
});

describe("a table that exists", () => {
  it("takes more rows in its own types, whatever the columns' order and case", async () => {
    const { store } = await load("zip,n,note\n00501,1.5,x\n");
    const { out, err } = await keelstore(add(store, "N,zip\n2,12345\n,7\n", "--index", "n"));
    expect([out, err]).toEqual([
      expect.stringContaining("Added 2 rows"),
      expect.stringContaining('no values for "note"'),
    ]);
    expect(await csvOf(store)).toBe("zip,n,note\n00501,1.5,x\n12345,2,\n7,,\n");
    expect(await output("info", store)).toContain("index (n)");
  });

  it("refuses a file that does not fit, and stays as it was", async () => {
    const { store } = await load("id,n\n1,1\n", { flags: ["--key", "id"] });
    expect(await failure(add(store, "id,other\n2,2\n"))).toMatch(/no column for "other".*--replace/);
    expect(await failure(add(store, "id,n\n2,2\n3,2.5\n"))).toMatch(/line 3, column "n": "2.5" does not fit.*integer/);
    expect(await failure(add(store, "id,n\n2,2\n", "--key", "n"))).toContain('its key is "id"');
    expect(await failure(add(store, "k\n2\n2\n", "--replace", "--key", "k"))).toContain("line 3");
    expect(await csvOf(store)).toBe("id,n\n1,1\n");
    await output(...add(store, "k\nx\n", "--replace"));
    expect(await csvOf(store)).toBe("k\nx\n");
  });

  it.each(["csv", "json"])("takes its own %s export back, in every column type", async (format) => {
    const columns = { id: "integer", big: "bigint", r: "real", ok: "boolean", at: "date", bytes: "blob", doc: "json" };
    const row = {
      id: 1,
      big: -5n,
      r: -Infinity,
      ok: true,
      at: new Date(1),
      bytes: Uint8Array.of(251, 0),
      doc: { a: ["=x"] },
    };
    const store = path();
    let db = open(store);
    db.table(defineTable("t", { columns })).insert(row);
    db.close();
    await output("import", store, file(await output("export", store, "t", "-f", format), `t.${format}`), "-t", "t");
    expect(await failure(add(store, "id\n2\n"))).toContain('the file lacks "big"');
    db = open(store);
    expect(db.table("t").toArray()).toEqual([row, row]);
    db.close();
  });
});

describe("all or nothing", () => {
  it("leaves no store, and no folder, after a fault on the last row", async () => {
    const parent = path();
    expect(await failure(add(join(parent, "a", "b"), `${MANY}0,again\n`, "--key", "id"))).toContain("line 2002");
    expect(existsSync(parent)).toBe(false);
  });

  it("leaves a folder's other files alone", async () => {
    const folder = path();
    mkdirSync(folder);
    writeFileSync(join(folder, "notes.txt"), "");
    await failure(add(folder, "id\n1\n1\n", "--key", "id"));
    writeFileSync(join(folder, "data"), "somebody's file");
    await failure(add(folder, "id\n1\n"));
    expect(readdirSync(folder).sort()).toEqual(["data", "notes.txt"]);
  });

  it.each(["Reading", "Importing", "Saving"])("leaves nothing when stopped while %s", async (step) => {
    const report = ({ label, done, total }) => {
      if (label === step && done === total) throw new Stopped();
    };
    const { store } = await load("id,name\n-1,first\n");
    const fresh = path();
    for (const target of [store, fresh]) expect((await keelstore(add(target, MANY), { report })).code).toBe(130);
    expect(await csvOf(store)).toBe("id,name\n-1,first\n");
    expect(await output("check", store)).toContain("no problems");
    expect(existsSync(fresh)).toBe(false);
  });

  it("refuses a file that changes between its two readings", async () => {
    const args = add(path(), "id\n1\n");
    const report = ({ label }) => label === "Importing" && appendFileSync(args[2], "2\n");
    expect(await keelstore(args, { report })).toMatchObject({ code: 1, err: expect.stringContaining("changed while") });
  });

  it("does not touch a store that is open elsewhere", async () => {
    const store = path();
    const db = open(store);
    expect(await failure(add(store, "id\n1\n"))).toContain("locked");
    db.close();
    expect(await output("check", store)).toContain("no problems");
  });
});

it("says which flags a file had no use for", async () => {
  const json = await load('[{"a":"NA"}]', { name: "t.json", flags: ["--null", "NA", "--no-header"] });
  expect(json.notes).toMatch(/read as JSON, which has no use for --null, --no-header$/);
  expect((await load("a\nx\n", { flags: ["--rows", "items"] })).notes).toMatch(
    /read as CSV, which has no use for --rows$/,
  );
});
