import { describe, expect, it } from "vitest";
import { workspace } from "./run.js";

const { load, refusal } = workspace();
const column = (cells) => `k;v\n${cells.map((cell) => `x;${cell}\n`).join("")}`;
const valuesOf = (json) => [...json.matchAll(/"v":(.*)\}/g)].map((match) => match[1]).join(" ");

describe("no value changes", () => {
  it.each([
    [["00501", "12345"], "text", '"00501" "12345"'],
    [["1", "9223372036854775807"], "bigint", "1 9223372036854775807"],
    [["123456789012345678901234567890"], "bigint", "123456789012345678901234567890"],
    [["9007199254740993", "0.5"], "text", '"9007199254740993" "0.5"'],
    [["100000000000000000000", "0.5"], "real", "100000000000000000000 0.5"],
    [["0.12345678901234567891"], "text", '"0.12345678901234567891"'],
    [["0.10000000000000001", "1e3", ".5", "-0.0"], "real", "0.1 1000 0.5 -0"],
    [["1e999", "1"], "text", '"1e999" "1"'],
    [["1e-999"], "text", '"1e-999"'],
    [["+4915112345678"], "text", '"+4915112345678"'],
    [["123 456 789"], "text", '"123 456 789"'],
    [["192.168.100.200"], "text", '"192.168.100.200"'],
    [["0x10", "1_000"], "text", '"0x10" "1_000"'],
    [["1", "", "2"], "integer", "1 null 2"],
    [["1", "true"], "text", '"1" "true"'],
    [["1.50", "2", "n/a"], "text", '"1.50" "2" "n/a"'],
    [["2023-02-29"], "text", '"2023-02-29"'],
    [["2024-01-01T10:00:00.1234Z"], "text", '"2024-01-01T10:00:00.1234Z"'],
    [["13/01/2024", "01/13/2024"], "text", '"13/01/2024" "01/13/2024"'],
    [["1.2.10"], "text", '"1.2.10"'],
    [["0099-03-01"], "date", '"0099-03-01"'],
    [["2024-03-10 02:30", "1/13/2024 12:05 AM"], "date", '"2024-03-10T02:30:00.000Z" "2024-01-13T00:05:00.000Z"'],
    [["Mon, 01 Jan 2024 10:00:00 +0530"], "date", '"2024-01-01T04:30:00.000Z"'],
  ])("%j is %s", async (cells, type, values) => {
    const { types, json } = await load(column(cells));
    expect([types, valuesOf(json)]).toEqual([`k:text v:${type}`, values]);
  });

  it("widens a column on its last row, and says why", async () => {
    const body = Array.from({ length: 5000 }, (_, n) => `${n},${n},${n}.50\n`).join("");
    const { types, rows, notes } = await load(`a,b,c\n${body}0.5,9007199254740993,oops\n`);
    expect(types).toBe("a:real b:bigint c:text");
    expect(rows[7]).toEqual({ a: 7, b: 7, c: "7.50" });
    expect(notes).toMatch(/line 5002, column "c": "oops" is not a number/);
  });
});

it.each([
  ["price", "12.5 kg", /"12.5 kg" has a unit/],
  ["price", "(3.25)", /"\(3.25\)" has a unit or a sign/],
  ["due date", "45306", /"45306" was kept as a number/],
])("says why a %s of %s was left as it is", async (name, cell, note) => {
  const { rows, notes } = await load(`${name}\n${cell}\n`);
  expect(String(rows[0][name])).toBe(cell);
  expect(notes).toMatch(note);
});

describe("ambiguity", () => {
  it("refuses dates that read both ways, and names the flag", async () => {
    const content = "d\n01/01/2024\n01/02/2024\n";
    expect(await refusal(content)).toMatch(/line 3, column "d".*--date-order dmy for 2024-02-01.*mdy for 2024-01-02/);
    expect((await load(content, { flags: ["--date-order", "dmy"] })).rows[1].d).toBe("2024-02-01");
    expect((await load(content, { flags: ["--date-order", "mdy"] })).rows[1].d).toBe("2024-01-02");
    expect((await load(content, { flags: ["--type", "d=text"] })).rows[1].d).toBe("01/02/2024");
  });

  it("refuses numbers that read both ways, and names the flag", async () => {
    expect(await refusal("a;b\nx;1.234\n")).toMatch(/line 2, column "b".*--decimal point for 1.234.*comma for 1234/);
    expect(await refusal('a,b\nx,"1,234"\n')).toContain("--decimal");
    expect((await load("a;b\nx;1.234\n", { flags: ["--decimal", "comma"] })).rows[0].b).toBe(1234);
    expect((await load("a,b\nx,1.234\n")).rows[0].b).toBe(1.234);
  });

  it("lets the file's other columns settle it, and says so", async () => {
    const { rows, notes } = await load("a;b;c;d\n0,5;1.234;31/01/2024;01/02/2024\n");
    expect(rows).toEqual([{ a: 0.5, b: 1234, c: "2024-01-31", d: "2024-02-01" }]);
    expect(notes).toMatch(/"1.234" was read as 1234.*"01\/02\/2024" was read as 2024-02-01/s);
  });

  it("takes a century, a null word or a type only when told", async () => {
    const content = "d,n,z\n31/01/99,NA,7\n30/01/24,2,8\n";
    const { types, notes } = await load(content);
    expect(types).toBe("d:text n:text z:integer");
    expect(notes).toMatch(/--type d=date.*--null NA/s);
    const { rows } = await load(content, { flags: ["--type", "d=date", "--type", "z=text", "--null", "NA"] });
    expect(rows).toEqual([
      { d: "1999-01-31", n: null, z: "7" },
      { d: "2024-01-30", n: 2, z: "8" },
    ]);
    expect(await refusal(content, { flags: ["--type", "n=integer"] })).toMatch(/line 2, column "n": "NA" does not fit/);
  });
});

describe("JSON", () => {
  const json = { name: "t.json" };

  it("keeps key order, big integers and each value's type", async () => {
    const row = '{"z":1234567890123456789,"7":"12","__proto__":{"a":[1,null]},"mixed":1,"when":"2024-01-31"}';
    const table = await load(`[${row},\n{"mixed":"1","late":true}]`, json);
    expect(table.types).toBe("z:bigint 7:text __proto__:json mixed:json when:date late:boolean");
    expect(table.json).toContain(`${row.slice(0, -1)},"late":null}`);
    expect(table.rows[1].mixed).toBe("1");
  });

  it.each(['{"id":1234567890123456789}', '{"a":1,"a":2}'])("keeps the source of %s as text", async (nested) => {
    expect((await load(`[{"v":${nested}}]`, json)).rows).toEqual([{ v: nested }]);
  });

  it("leaves other date spellings alone unless told", async () => {
    const content = '[{"d":"31 Jan 2024"}]';
    expect(await load(content, json)).toMatchObject({
      types: "d:text",
      notes: expect.stringContaining("--type d=date"),
    });
    expect((await load(content, { ...json, flags: ["--type", "d=date"] })).rows).toEqual([{ d: "2024-01-31" }]);
  });

  it.each([
    ["t.jsonl", '\ufeff{"a":1}\r\n\r\n{"a":2}'],
    ["t.json", '{\n "a": 1\n}\n{\n "a": 2\n}\n'],
    ["t.NDJSON", '[{"a":1},{"a":2}]'],
    ["no-extension", ' [ {"a":1},{"a":2}]'],
  ])("reads rows from %s", async (name, content) => {
    expect((await load(content, { name })).rows).toEqual([{ a: 1 }, { a: 2 }]);
  });

  it("finds rows inside an object with --rows", async () => {
    const content = '{"meta":{"n":[2]},"data":[{"a":1},{"a":2}],"end":1}';
    expect((await load(content, json)).notes).toContain("--rows data");
    expect((await load(content, { ...json, flags: ["--rows", "data"] })).rows).toEqual([{ a: 1 }, { a: 2 }]);
  });

  it.each([
    ['[{"a":1},\n {"a":NaN}]', /line 2, column 7: expected a JSON value, but found "NaN/],
    ['[{"a":1},\n]', /line 2, column 1.*no comma/],
    ['// rows\n[{"a":1}]', /line 1, column 1.*no comments/],
    ['[{"a":1},\n{"a":2}', /line 2, column 8.*the file ends/],
    ['[{"a":null,"a":2}]', /line 1.*"a" appears twice/],
    ['[{"a":"\\x"}]', /line 1, column 7.*invalid escape/],
    ["[1,2]", /line 1, column 2: expected an object/],
    ["[]", /no columns/],
  ])("refuses %j", async (content, message) => {
    expect(await refusal(content, json)).toMatch(message);
  });
});
