// Files that have two readings. Each must be read the right way, or get a note or a refusal that names the way out.
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { workspace } from "./run.js";

const { load, refusal } = workspace();
const values = ({ rows }) => rows.map(Object.values);
const name = "t.json";

describe("a guess gets a note, and the flag that it names gives the other reading", () => {
  it.each([
    [
      'n\tt\n1\t"Go\n2\tx\n3\t27"\n',
      "--no-quotes",
      [
        [1, '"Go'],
        [2, "x"],
        [3, '27"'],
      ],
    ],
    [
      't,n\r\n"Go,1\r\n27",2\r\n',
      "--no-quotes",
      [
        ['"Go', 1],
        ['27"', 2],
      ],
    ],
    ["v\n1.10\n1.1\n", "--type v=text", [["1.10"], ["1.1"]]],
    ["v\n2\n2.0\n", "--type v=text", [["2"], ["2.0"]]],
    ["version\n1.10\n1.11\n", "--type version=text", [["1.10"], ["1.11"]]],
    ["v\n12E3\n77\n", "--type v=text", [["12E3"], ["77"]]],
    ["v\n+44\n+1\n", "--type v=text", [["+44"], ["+1"]]],
    [
      "r,n\nx,7.620\ny,570\n",
      "--decimal comma",
      [
        ["x", 7620],
        ["y", 570],
      ],
    ],
    ["r\tn\nx\t12.000\n", "--decimal comma", [["x", 12000]]],
    ["n\n3\n\n5\n", "--keep-blank-rows", [[3], [null], [5]]],
    [
      "a,b\n,\n1,2\n",
      "--keep-blank-rows",
      [
        [null, null],
        [1, 2],
      ],
    ],
    ["Account,Giro\nPeriod,March\n\nitem,n\nx,5\n", "--skip-lines 3", [["x", 5]]],
    ["name\nAsh,Ann\nBirch,Bob\n", "--delimiter none", [["Ash,Ann"], ["Birch,Bob"]]],
  ])("%j: %s", async (content, flags, expected) => {
    expect((await load(content)).notes).toContain(flags);
    expect(values(await load(content, { flags: flags.split(" ") }))).toEqual(expected);
  });

  it.each([
    "price\n1.50\n12.25\n",
    "x\n2.0\n1.25\n1e-7\n",
    "a,b\n7.625,0.5\n",
    'a,b,c\n1,"two\nlines, or so",3\n',
    "a,b\n1,2\n\n3,4\n,\n\n",
  ])("%j gets none", async (content) => {
    expect((await load(content)).notes).toBe("");
  });

  it("counts the blank rows, and shows words in the code page that it assumed", async () => {
    expect((await load("n\n3\n\n5\n\n7\n\n")).notes).toMatch(/line 3: left out 2 blank rows/);
    const polish = iconv.encode("name,city\nŁukasz,Plzeň\nAda,Ely\n", "windows-1250");
    expect((await load(polish)).notes).toMatch(/"£ukasz", "Plzeò".*--encoding/);
  });
});

describe("a refusal names the flag that reads the file", () => {
  it.each([
    ["name\nAsh, Ann\nBirch, Bob\n", "--delimiter none", [["Ash, Ann"], ["Birch, Bob"]]],
    ['"a","b"\n"27\\"","x\\\\"\n', "--backslash-escapes", [['27"', "x\\"]]],
    ['a,b\n1,"27\\""\n', "--backslash-escapes", [[1, '27"']]],
    ['a,b\n1,"say \\"hi\\" now"\n', "--backslash-escapes", [[1, 'say "hi" now']]],
    [
      'a,b\n"27\\", wide",1\n2,3\n',
      "--backslash-escapes",
      [
        ['27", wide', 1],
        ["2", 3],
      ],
    ],
  ])("%j: %s", async (content, flags, expected) => {
    expect(await refusal(content)).toContain(flags);
    expect(values(await load(content, { flags: flags.split(" ") }))).toEqual(expected);
  });

  it("NaN and Infinity in JSON", async () => {
    const content = '{"v":NaN,"in":[NaN]}\n{"v":1.5}\n{"v":-Infinity}\n';
    expect(await refusal(content, { name })).toContain("--allow-nan");
    const table = await load(content, { name, flags: ["--allow-nan"] });
    expect(table).toMatchObject({ types: "v:real in:text", notes: expect.stringContaining("NaN was read as null") });
    expect(values(table)).toEqual([
      [null, "[NaN]"],
      [1.5, null],
      ["-Infinity", null],
    ]);
  });
});

it("finds the header below details that are as wide as the table", async () => {
  const { rows } = await load("Account,12345\nPeriod,March\n\ndate,amount\n2024-03-01,5.5\n");
  expect(rows).toEqual([{ date: "2024-03-01", amount: 5.5 }]);
  expect((await load("region,2020\nnorth,1\n\nsouth,n/a\neast,3\n")).rows).toHaveLength(3);
});

it("names --skip-lines where a title hides the header of one column", async () => {
  expect((await load("Readings\nscore\n3\n5\n")).notes).toMatch(/"score" is not a number.*--skip-lines/);
});

it("keeps the apostrophe of a quotation, and takes off a guard", async () => {
  const kept = ["'-ish' isn't a word", "'@home'", "'=' means equal", "'+1 more', he said"];
  const guarded = ["=1+1", "=CONCAT('a')", "- the dogs' bowls"];
  const cells = [...kept, ...guarded.map((text) => `'${text}`)].map((cell) => `1,"${cell}"\n`);
  expect((await load(`n,t\n${cells.join("")}`)).rows.map(({ t }) => t)).toEqual([...kept, ...guarded]);
});

it("converts a database's booleans and microseconds only when asked", async () => {
  const content = "ok,at\nt,2024-03-01 23:59:59.999999+00\nNo,2024-03-02 10:00:00.5+00\n";
  expect(await load(content)).toMatchObject({
    types: "ok:text at:text",
    notes: expect.stringContaining("--type at=date"),
  });
  const table = await load(content, { flags: ["--type", "ok=boolean", "--type", "at=date"] });
  expect(values(table)).toEqual([
    [true, "2024-03-01T23:59:59.999Z"],
    [false, "2024-03-02T10:00:00.500Z"],
  ]);
  expect(table.notes).toMatch(/line 2.*rounded down/);
});

describe("rows inside one JSON object", () => {
  it.each([
    [
      '{"u1":{"n":3},"u2":{"n":4}}',
      ".",
      [
        { _key: "u1", n: 3 },
        { _key: "u2", n: 4 },
      ],
    ],
    ['{"v":1,"users":{"u1":{"n":3}}}', "users", [{ _key: "u1", n: 3 }]],
    ['{"links":[{"n":0}],"data":{"items":[{"n":1},{"n":2}]}}', "data.items", [{ n: 1 }, { n: 2 }]],
    ['{"a":1,"a.b":{"c.d":[{"n":1}]}}', "a.b.c.d", [{ n: 1 }]],
  ])("%s", async (content, path, rows) => {
    expect((await load(content, { name })).notes).toContain(`--rows ${path} `);
    expect((await load(content, { name, flags: ["--rows", path] })).rows).toEqual(rows);
  });

  it("names --rows for an object with too many members, and refuses a path that leads nowhere", async () => {
    const many = JSON.stringify(Object.fromEntries(Array.from({ length: 2001 }, (_, n) => [`u${n}`, { n }])));
    expect(await refusal(many, { name })).toContain("--rows .");
    expect(await refusal('{"a":{"b":1}}', { name, flags: ["--rows", "a.c"] })).toContain('no member "a.c"');
  });
});
