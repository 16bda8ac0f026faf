import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineTable, open } from "@keelstore/node";
import { beforeAll, describe, expect, it } from "vitest";
import { Stopped } from "../src/process/host.js";
import { failure, keelstore, output, workspace } from "./run.js";

const { path } = workspace();
const ROWS = 2500;
const HOSTILE = `</title><script>alert(1)</script>"'&\x1b[2J`;

function filled(name = "t", more = () => {}) {
  const store = path();
  const db = open(store, { cacheSize: 1 << 20 });
  const table = db.table(
    defineTable(name, {
      columns: { id: "integer", [name]: "text" },
      primaryKey: ["id"],
      indexes: [{ columns: [name] }],
    }),
  );
  table.insertMany(Array.from({ length: ROWS }, (_, id) => ({ id, [name]: `row ${id} of the table` })));
  db.map(name).put("k", 1);
  more(table);
  db.close();
  return store;
}

let shared = "";
beforeAll(() => {
  shared = filled();
});

const contents = (store) => readdirSync(store).map((name) => [name, readFileSync(join(store, name), "latin1")]);
const json = async (...args) => JSON.parse(await output(...args, "--json"));
const stopAtEnd = {
  report({ done, total }) {
    if (done === total) throw new Stopped();
  },
};

describe("info", () => {
  it("accounts for every byte", async () => {
    const store = shared;
    const { tables, maps, sizeBytes, freeBytes, systemBytes } = await json("info", store);
    expect(tables).toMatchObject([{ name: "t", rows: ROWS, primaryKey: ["id"], indexes: [{ columns: ["t"] }] }]);
    expect(maps).toMatchObject([{ name: "t", entries: 1, values: "msgpack" }]);
    expect(tables[0].bytes + tables[0].indexes[0].bytes + maps[0].bytes + systemBytes + freeBytes).toBe(sizeBytes);
    expect(await output("info", store)).toMatch(/table t: 2,500 rows.*index \(t\).*map t: 1 entry/s);
    expect(await output("export", store, "t", "--map", "-f", "csv")).toBe("key,value\nk,1\n");
  });

  it("shows hostile names as text, in a page that loads nothing", async () => {
    const store = filled(HOSTILE);
    const target = path("page.html");
    await output("info", store, "--html", target);
    const page = readFileSync(target, "utf8");
    expect(page).toBe(await output("info", store, "--html"));
    expect(page).toContain("Table &#60;/title&#62;&#60;script&#62;alert(1)&#60;/script&#62;&#34;&#39;&#38;\\x1b[2J");
    expect(page).toMatch(/<rect class="c0".*<rect class="free"/);
    expect(page).not.toMatch(/<script|src=|href=|url\(/);
    expect(page + (await output("info", store)) + (await failure(["query", store, "x"]))).not.toContain("\x1b");
  });
});

it("never creates a store at a mistyped path", async () => {
  const [missing, target] = [path(), path()];
  for (const [command, ...rest] of [
    ["info"],
    ["check"],
    ["compact"],
    ["export", "t"],
    ["query", "t"],
    ["backup", target],
    ["repair", target],
  ]) {
    expect(await failure([command, missing, ...rest])).toContain(`${missing}: there is no store here`);
  }
  expect([existsSync(missing), existsSync(target)]).toEqual([false, false]);
});

it("reads beside another reader, and changes no byte", async () => {
  const store = shared;
  const before = contents(store);
  const reader = open(store, { readOnly: true });
  for (const [command, ...rest] of [
    ["info"],
    ["check"],
    ["export", "t"],
    ["query", "t"],
    ["backup", path()],
    ["repair", path()],
  ]) {
    await output(command, store, ...rest);
  }
  reader.close();
  expect(contents(store)).toEqual(before);
});

it("compacts, or leaves the store whole when stopped", async () => {
  const store = filled("t", (table) => table.where("id", ">=", ROWS / 10).delete());
  const rows = await output("export", store, "t");
  const sizeBytes = statSync(join(store, "data")).size;
  expect((await keelstore(["compact", store], stopAtEnd)).code).toBe(130);
  const { afterBytes } = await json("compact", store);
  expect(statSync(join(store, "data")).size).toBe(afterBytes);
  expect(afterBytes).toBeLessThan(sizeBytes / 3);
  expect(await output("export", store, "t")).toBe(rows);
});

describe.each(["backup", "repair"])("%s", (command) => {
  it("converts between backends, and refuses a target that holds a store", async () => {
    const store = shared;
    const folder = path();
    const target = `mapped:${folder}?maxSliceSize=65536`;
    await output(command, store, target);
    expect(readdirSync(folder)).toContain("data.001");
    expect(await failure([command, store, target])).toContain("already");
    await failure([command, store, store]);
    expect(await output("export", target, "t")).toBe(await output("export", store, "t"));
  });

  it("leaves nothing when stopped", async () => {
    const target = path();
    expect((await keelstore([command, shared, target], stopAtEnd)).code).toBe(130);
    expect(existsSync(target)).toBe(false);
  });
});

it("finds damage, saves the rest and says what was lost", async () => {
  const store = filled();
  const data = readFileSync(join(store, "data"));
  for (let at = data.indexOf("row 2000 of"); at >= 0; at = data.indexOf("row 2000 of")) data[at] = 0;
  writeFileSync(join(store, "data"), data);
  const checked = await keelstore(["check", store]);
  expect(checked).toMatchObject({ code: 1, out: expect.stringMatching(/page \d+.*keelstore repair/s) });
  expect(JSON.parse((await keelstore(["check", store, "--json"])).out).ok).toBe(false);
  expect(await keelstore(["export", store, "t"])).toMatchObject({
    code: 1,
    err: expect.stringContaining("keelstore repair"),
  });

  const target = path();
  const report = await output("repair", store, target);
  const saved = (await json("export", target, "t")).map((row) => row.id);
  expect(saved).not.toContain(2000);
  expect(saved.length).toBeGreaterThan(ROWS - 200);
  expect(report).toContain(`rows lost: ${ROWS - saved.length}`);
  expect(await json("check", target)).toEqual({ ok: true, problems: [] });
});
