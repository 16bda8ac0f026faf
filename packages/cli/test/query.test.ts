import { open } from "@keelstore/node";
import stringWidth from "string-width";
import { beforeAll, describe, expect, it } from "vitest";
import { failure, keelstore, output, workspace } from "./run.js";

const { load, path } = workspace();
let store = "";

beforeAll(async () => {
  const content = `id,city,Delay (min),zip,day,ok,big,not
1,New York,30,00501,2024-01-31,true,9007199254740993,1
2,O'Fallon,-5.5,12345,2024-02-01,false,9007199254740992,5
3,,,12345,2024-02-02,true,1,3
4,Newark and more,30,7,2023-12-31,,2,0
`;
  ({ store } = await load(content, { flags: ["--key", "id", "--index", "zip"] }));
});

const ids = async (...flags) => JSON.parse(await output("query", store, "t", "--json", ...flags)).map((row) => row.id);

describe("--where", () => {
  it.each([
    ["id=2", [2]],
    ["id > 1.5 and id <> 3", [2, 4]],
    ["city = New York or city == 'O''Fallon'", [1, 2]],
    ['city = "Newark and more"', [4]],
    ["city = O'Fallon", [2]],
    ["Delay (min) < 0", [2]],
    ['"delay (min)" >= 30 AND NOT (id = 1 OR id = 2)', [4]],
    ["id = 1 or id = 2 and ok = true", [1]],
    ["zip in (00501, '7')", [1, 4]],
    ["id not in (1,2)", [3, 4]],
    ["day between 2024-01-01 and 2024-02-01", [1, 2]],
    ["id not between 2 and 3", [1, 4]],
    ["city like New%", [1, 4]],
    ["city not like '%York'", [2, 4]],
    ["city is null", [3]],
    ["ok != null", [1, 2, 3]],
    ["city = 'null'", []],
    ["big = 9007199254740993", [1]],
    ["id = `not`", [1, 3]],
    ["not > 3", [2]],
    ["not id > 1", [1]],
  ])("%s", async (condition, expected) => {
    expect((await ids("--where", condition)).sort()).toEqual(expected);
  });

  it.each([
    ["town = x", /no column "town"; the columns are "id"/],
    ["id = abc", /"id" takes a number, not "abc"/],
    ["day = 01/02/2024", /takes a date like/],
    ["id >", /expected a value, but it ends/],
    ["id 3", /expected one of/],
    ["(id = 1", /expected "\)"/],
    ["city = 'x", /never closed/],
    ["(".repeat(5000), /limit of 64/],
  ])("refuses case %#", async (condition, message) => {
    expect(await failure(["query", store, "t", "--where", condition], 2)).toMatch(message);
  });
});

describe("a condition with the habits of SQL", () => {
  it.each([
    ["city = Boston limit 3", /"Boston limit 3" was read as text; use the flag --limit/],
    ["city != Boston order by id", /--order-by/],
    ["city like New% group by zip", /--group-by/],
    ["city = zip", /back quotes: `zip`/],
    ["city != t.zip", /back quotes: `zip`/],
    ['city = "zip"', /nothing matches.*back quotes/],
    ["city = Boston;", /no semicolon/],
    ["city = Boston || Austin", /"and" and "or"/],
    ["city = Boston, Austin", /in \(a, b\)/],
    ["city = ‘Boston’", /straight quotes/],
    ["city in (select city from t)", /another query/],
    ["city not in (Boston, null)", /is null/],
    ["city = 'New%'", /use like/],
    ["city like 'New*'", /% stands for any text/],
    ["city like York", /whole value/],
  ])("%s gets a note", async (condition, note) => {
    expect(await keelstore(["query", store, "t", "-w", condition])).toMatchObject({
      code: 0,
      err: expect.stringMatching(note),
    });
  });

  it.each([
    ["id > 1 limit 3", /--limit/],
    ["city = 'x' order by id", /--order-by/],
    ["id > big", /back quotes: `big`/],
  ])("%s is refused with the fix", async (condition, message) => {
    expect(await failure(["query", store, "t", "-w", condition], 2)).toMatch(message);
  });

  it.each(["city = New York", "city = Boston", "city = 'x limit 3'", "city != 'zip'", "city like New%"])(
    "%s gets none",
    async (condition) => {
      expect(await keelstore(["query", store, "t", "-w", condition])).toMatchObject({ code: 0, err: "" });
    },
  );
});

describe("groups", () => {
  const csv = (...flags) => output("query", store, "t", "--format", "csv", ...flags);

  it("counts each group, in the order of its key", async () => {
    expect(await csv("--group-by", "ok")).toBe("ok,count\n,1\nfalse,1\ntrue,2\n");
    expect(await csv("-g", "ok", "--count")).toBe("3\n");
  });

  it("computes, names, filters and sorts aggregates", async () => {
    const select = "ok, COUNT(*), count(city), sum(id) as ids, avg(Delay (min)), min(day), max(big)";
    expect(await csv("-w", "id < 4", "-g", "ok", "-s", select, "-o", "count(*) desc")).toBe(
      `ok,count,count(city),ids,avg(Delay (min)),min(day),max(big)
true,2,1,4,30,2024-01-31,9007199254740993
false,1,1,2,-5.5,2024-02-01,9007199254740992
`,
    );
    expect(await csv("-g", "ok", "-s", "sum(id)", "--having", "sum(id) > 2 and ok is not null")).toBe("sum(id)\n4\n");
    expect(await csv("-s", "count, max(id)", "-w", "id > 9")).toBe("count,max(id)\n0,\n");
  });

  it("prefers a column to an aggregate of the same name", async () => {
    const table = await load("count,sum(count)\n2,7\n2,8\n");
    const run = (...flags) => output("query", table.store, "t", "-f", "csv", ...flags);
    expect(await run("-s", "sum(count),count")).toBe("sum(count),count\n7,2\n8,2\n");
    expect(await run("-g", "count")).toBe("count,count(*)\n2,2\n");
  });

  it.each([
    [["-g", "ok", "-s", "city"], /"city" has many values/],
    [["-s", "median(id)"], /no aggregate "median"/],
    [["-s", "sum(town)"], /no column "town"/],
    [["-s", "sum(id) as n, count as n"], /"n" is listed twice/],
    [["--having", "id > 1"], /needs --group-by/],
  ])("refuses %j", async (flags, message) => {
    expect(await failure(["query", store, "t", ...flags], 2)).toMatch(message);
  });
});

it("sorts, pages, counts and explains", async () => {
  for (const order of ["Delay (min) desc, id:desc", "-Delay (min),-id"])
    expect(await ids("--order-by", order)).toEqual([4, 1, 2, 3]);
  expect(await ids("-w", "id > 1", "-w", "zip != 7", "-o", "id desc", "--offset", "1", "--limit", "1")).toEqual([2]);
  expect(await output("query", store, "t", "-w", "zip = 12345", "--count")).toBe("2\n");
  expect(await output("query", store, "t", "-w", "zip = 7", "--explain")).toMatch(/index.*zip/i);
  expect(await failure(["query", store, "u"])).toContain('no table "u"; its tables are "t"');
});

describe("the grid", () => {
  it("aligns numbers right and text left", async () => {
    expect(await output("query", store, "t", "--select", "city,Delay (min),day", "--limit", "3")).toBe(
      `city      Delay (min)  day
--------  -----------  ----------
New York           30  2024-01-31
O'Fallon         -5.5  2024-02-01
NULL             NULL  2024-02-02
`,
    );
  });

  it("lines up wide characters and late rows, and shows controls as text", async () => {
    const texts = [...Array(1200).fill("x"), "漢字かな", "👩‍🔧 e\u0301", "\x1b[31mred\x9b\u202e\r\n\0 and the longest"];
    const table = await load(JSON.stringify(texts.map((text) => ({ "\x1b]0;t\x07": text, n: 1 }))), { name: "t.json" });
    const lines = (await output("query", table.store, "t")).trimEnd().split("\n");
    expect(lines).toHaveLength(texts.length + 2);
    expect(new Set(lines.map((line) => stringWidth(line))).size).toBe(1);
    expect(lines[0]).toContain("\\x1b]0;t\\x07");
    expect(lines.at(-1)).toContain("\\x1b[31mred\\x9b\\u202e\\r\\n\\x00");
  });

  it("cuts long cells only on a terminal", async () => {
    const table = await load(`a,n\n${"漢".repeat(100)},1\n`);
    const lastLine = async (...flags) =>
      (await keelstore(["query", table.store, "t", ...flags], { terminalWidth: 41 })).out.split("\n")[2];
    expect(await lastLine()).toBe(`${"漢".repeat(18)}…   1`);
    expect(await lastLine("--wide")).toBe(`${"漢".repeat(100)}  1`);
  });

  it("shows one record at a time where the columns cannot fit", async () => {
    const table = await load("name,elevation,remark\nThigpen,104,closed on every second Sunday of the month\n");
    expect((await keelstore(["query", table.store, "t"], { terminalWidth: 30 })).out.replace(/ +$/gm, "")).toBe(
      `-- row 1 ---------------------
name       Thigpen
elevation  104
remark     closed on every
           second Sunday of
           the month
`,
    );
  });

  it("prints no line that is wider than the terminal", async () => {
    const row = { ["long name ".repeat(9)]: "漢👩‍🔧".repeat(30), n: -1.2345678901234567e-100, at: "x".repeat(3000) };
    const table = await load(JSON.stringify([row]), { name: "t.json" });
    for (const terminalWidth of [12, 41, 75, 76, 80, 300]) {
      const { out } = await keelstore(["query", table.store, "t"], { terminalWidth });
      expect(Math.max(...out.split("\n").map((line) => stringWidth(line)))).toBeLessThanOrEqual(terminalWidth);
    }
  });
});

describe("CSV output", () => {
  it("shows escape codes as text on a terminal, and keeps them in a pipe", async () => {
    const table = await load(JSON.stringify([{ "\x1b[1m": "x\x1b]2;t\x07\x9b" }]), { name: "t.json" });
    for (const command of ["query", "export"]) {
      const args = [command, table.store, "t", "--format", "csv"];
      expect((await keelstore(args, { terminalWidth: 80 })).out).toBe('\\x1b[1m\n"x\\x1b]2;t\\x07\\x9b"\n');
      expect(await output(...args)).toBe('\x1b[1m\n"x\x1b]2;t\x07\x9b"\n');
    }
  });

  it("guards formulas unless it is --verbatim", async () => {
    const table = await load("=phone\n+44 20 7946\n=cmd|' /C calc'!A0\n", { flags: ["--delimiter", "none"] });
    const args = ["export", table.store, "t", "--format", "csv"];
    expect(await output(...args)).toBe(`'=phone\n'+44 20 7946\n"'=cmd|' /C calc'!A0"\n`);
    expect(await output(...args, "--verbatim")).toBe(`=phone\n+44 20 7946\n"=cmd|' /C calc'!A0"\n`);
  });
});

it("exports maps in key order, whatever their values", async () => {
  const maps = path();
  const db = open(maps);
  db.map("m").put(["b", 1], { big: 2n ** 64n, at: new Date(5), set: new Set([1]), map: new Map([[1, Number.NaN]]) });
  db.map("m").put("=a", Uint8Array.of(1, 2));
  db.map("coded", { values: { name: "byte", encode: (n) => Uint8Array.of(n), decode: (bytes) => bytes[0] } }).put(
    1,
    255,
  );
  db.close();
  const value = '{"big":18446744073709551616,"at":"1970-01-01T00:00:00.005Z","set":[1],"map":[[1,"NaN"]]}';
  expect(await output("export", maps, "m", "--format", "ndjson")).toBe(
    `{"key":"=a","value":"AQI="}\n{"key":["b",1],"value":${value}}\n`,
  );
  expect(await output("export", maps, "m", "--format", "csv")).toMatch(/^key,value\n'=a,AQI=\n"\[""b"",1\]",/);
  expect(await output("export", maps, "coded")).toBe('[\n{"key":1,"value":"/w=="}\n]\n');
});
