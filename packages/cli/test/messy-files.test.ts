import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { workspace } from "./run.js";

const { load, refusal } = workspace();

const CLEAN = `id,name,price,day,ok,zip
1,Zoë Müller,1234.5,2024-01-15,true,00501
2,"Smith, J",-3.25,2024-02-03,false,12345
3,"two
lines",17,2023-12-31,true,99999
`;
const TYPES = "id:integer name:text price:real day:date ok:boolean zip:text";
const ROWS = [
  { id: 1, name: "Zoë Müller", price: 1234.5, day: "2024-01-15", ok: true, zip: "00501" },
  { id: 2, name: "Smith, J", price: -3.25, day: "2024-02-03", ok: false, zip: "12345" },
  { id: 3, name: "two\nlines", price: 17, day: "2023-12-31", ok: true, zip: "99999" },
];
const delimited = (delimiter) => CLEAN.replace(/,(?! J)/g, delimiter);
const withDates = (spell) => CLEAN.replace(/(\d{4})-(\d\d)-(\d\d)/g, (_, y, m, d) => spell(y, m, d));
const month = (m) => ({ "01": "January", "02": "February", 12: "December" })[m];
const COMMAS = delimited(";").replace(/(\d)\.(\d)/g, "$1,$2");

describe("a file as people save it gives the same table as a clean one", () => {
  it.each(
    Object.entries({
      clean: CLEAN,
      "byte-order mark": `\ufeff${CLEAN}`,
      "UTF-16LE": iconv.encode(`\ufeff${CLEAN}`, "utf-16le"),
      "UTF-16BE": iconv.encode(`\ufeff${CLEAN}`, "utf-16be"),
      "UTF-16 without a mark": iconv.encode(CLEAN, "utf-16le"),
      "UTF-32": iconv.encode(CLEAN, "utf-32le", { addBOM: true }),
      "Windows-1252": iconv.encode(CLEAN, "windows-1252"),
      CRLF: CLEAN.replaceAll("\n", "\r\n"),
      CR: CLEAN.replace(/(?<!two)\n/g, "\r"),
      "no last line end": CLEAN.trimEnd(),
      "blank lines": `\n${CLEAN.replace("\n2,", "\n\n  \n,,,,,\n2,")}\n\n`,
      "a blank line below the header": CLEAN.replace("\n", "\n\n"),
      tabs: delimited("\t"),
      bars: delimited("|"),
      "semicolons and decimal commas": COMMAS,
      "thousands points": COMMAS.replace("1234,5", "1.234,5"),
      "thousands spaces": COMMAS.replace("1234,5", "1\u00a0234,5"),
      "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
      "a typographic minus": CLEAN.replace("-3.25", "−3.25"),
      "Excel's separator line": `sep=;\n${delimited(";")}`,
      "a title": `Price list\n${CLEAN}`,
      "a title with a comma": `Prices, 2024\n\n${CLEAN}`,
      "a padded title": `Price list,,,,,\n,,,,,\n${CLEAN}`,
      "a title above semicolons": `Preise, netto\n${COMMAS}`,
      "export details": `Exported by,Ada\nDate,2024-03-01\n\n${CLEAN}`,
      "stray spaces": delimited(" , ").replace(/(?<!two)\n/g, " \n"),
      "a delimiter at each line's end": CLEAN.replace(/(?<!two)\n/g, ",\n"),
      "every cell quoted": CLEAN.replace(/"[^"]*"|[^,\n]+/g, (cell) => (cell[0] === '"' ? cell : `"${cell}"`)),
      "upper-case booleans": CLEAN.replace(/true|false/g, (word) => word.toUpperCase()),
      "31/01/2024": withDates((y, m, d) => `${d}/${m}/${y}`),
      "1/31/2024": withDates((y, m, d) => `${+m}/${+d}/${y}`),
      "31.01.2024": withDates((y, m, d) => `${d}.${m}.${y}`),
      "2024/01/31": withDates((y, m, d) => `${y}/${m}/${d}`),
      "31-Jan-2024": withDates((y, m, d) => `${d}-${month(m).slice(0, 3)}-${y}`),
      "January 31, 2024": withDates((y, m, d) => `"${month(m)} ${+d}, ${y}"`),
    }),
  )("%s", async (_, content) => {
    expect(await load(content)).toMatchObject({ types: TYPES, rows: ROWS });
  });
});

describe("headers", () => {
  it("keeps the order of numeric names, and renames repeats and blanks without a clash", async () => {
    const { json, notes } = await load("b,2021,2020,b,,b_2,__proto__\n1,2,3,4,5,6,7\n");
    expect(json).toContain('{"b":1,"2021":2,"2020":3,"b_3":4,"column_5":5,"b_2":6,"__proto__":7}');
    expect(notes).toContain('"b" is repeated');
  });

  it.each([
    ["Sales\nregion,2020,2021\nnorth,1,2\n", "region:text 2020:integer 2021:integer"],
    ["People\nname,city\nAda,London\n", "name:text city:text"],
    ["Exported:,today\n\nid,name\n1,Ada\n", "id:integer name:text"],
    ["name,\nAda,36\n", "name:text column_2:integer"],
    [",count\nx,1\n", "column_1:text count:integer"],
    ["a,b,c\n1,,\n2,,\n", "a:integer b:text c:text"],
    ["a;b\n1,5;2,5\n", "a:real b:real"],
    ["a,b\n1,x;y;z\n2,p;q;r\n", "a:integer b:text"],
    ["name\nAda\n\nBob\n", "name:text"],
    ["Readings\n\nvalue\n1\n2\n", "value:integer"],
    ["a,b\n", "a:text b:text"],
  ])("finds the header of %j", async (content, types) => {
    expect((await load(content)).types).toBe(types);
  });

  it("says what it skipped, and lets flags decide", async () => {
    expect((await load(`Price list\n${CLEAN}`)).notes).toMatch(/skipped 1 line above the header.*--skip-lines/);
    expect((await load('"odd\nx,y\na,b\n1,2\n', { flags: ["--skip-lines", "2"] })).rows).toEqual([{ a: 1, b: 2 }]);
    expect((await load("1,x\n2,y\n")).notes).toContain("--no-header");
    expect((await load("1,x\n", { flags: ["--no-header"] })).rows).toEqual([{ column_1: 1, column_2: "x" }]);
    expect((await load("a:b\n1:2\n", { flags: ["--delimiter", ":"] })).rows).toEqual([{ a: 1, b: 2 }]);
  });

  it("points out a row of totals, and can leave it out", async () => {
    const content = "item,n\nnut,1\nTotal,1\n\n";
    expect((await load(content)).notes).toMatch(/line 3.*--skip-footer 1/);
    expect((await load(content, { flags: ["--skip-footer", "1"] })).rows).toEqual([{ item: "nut", n: 1 }]);
  });
});

describe("cells", () => {
  it("keeps quotes that are part of the text", async () => {
    const { rows } = await load('a\tb\n"Big" Jim\t5" nail\n', { name: "t.tsv" });
    expect(rows).toEqual([{ a: '"Big" Jim', b: '5" nail' }]);
    expect((await load('a,b\n"x,y\n', { flags: ["--no-quotes"] })).rows).toEqual([{ a: '"x', b: "y" }]);
  });

  it("changes nothing with --verbatim", async () => {
    const { rows } = await load(`a,b,c\r\n x ,'=1,"p\r\nq"\r\n`, { flags: ["--verbatim"] });
    expect(rows).toEqual([{ a: " x ", b: "'=1", c: "p\r\nq" }]);
  });

  it("fills short rows only when asked", async () => {
    expect(await refusal("a,b\n1,2\n3\n")).toMatch(/line 3, column "b".*--pad-rows/);
    expect((await load("a,b\n1,2\n3\n", { flags: ["--pad-rows"] })).rows[1]).toEqual({ a: 3, b: null });
  });
});

describe("a fault names its line and column", () => {
  it.each([
    ['a,b\n"x\ny",1\n2,3,4\n', /line 4, column 3: the row has 3 cells/],
    ["a,b\n1,x,3\n4,y,6\n", /line 2, column 3/],
    ['a,b\r\n1,2\r\n3,"open\r\n4,5\r\n', /line 3, column "b".*never closed/],
    ['a,b\n1,"open\n2,"x"\n', /line 2, column "b".*closing quote/],
    [iconv.encode("a,b\n1,Привет\n", "windows-1251"), /line 2, column 3.*--encoding/],
    [Buffer.concat([Buffer.from("a,b\né,1\nx"), Buffer.from([0xe9, 0x2c, 0x32])]), /line 3, column 2.*mixes UTF-8/],
    [Buffer.concat([Buffer.from("a,b\n\xe9,1\n", "latin1"), Buffer.from("é,2\n")]), /line 3.*mixes UTF-8/],
    [iconv.encode("\ufeffa,b\n1,2", "utf-16le").subarray(0, -1), /line 2.*ends in the middle/],
    [gzipSync(CLEAN), /gzip/],
    ["```csv\na,b\n1,2\n```\n", /line 4.*code fence/],
    ["", /is empty/],
  ])("case %#", async (content, message) => {
    expect(await refusal(content)).toMatch(message);
  });

  it("reads any code page that is named", async () => {
    const { rows } = await load(iconv.encode("a\n表ケイ\n", "shift_jis"), { flags: ["--encoding", "shift_jis"] });
    expect(rows).toEqual([{ a: "表ケイ" }]);
  });

  it("takes a run of one language's letters for Windows-1252", async () => {
    expect((await load(iconv.encode("a\n„ÄÖÜäöüß“ €€€€\n", "windows-1252"))).rows).toEqual([{ a: "„ÄÖÜäöüß“ €€€€" }]);
  });

  it("finds Windows-1252 that starts after the first chunk", async () => {
    const { rows, notes } = await load(Buffer.from(`a\n${"x".repeat(200_000)}\n\x80 caf\xe9`, "latin1"));
    expect(rows[1]).toEqual({ a: "€ café" });
    expect(notes).toMatch(/Windows-1252.*--encoding/);
  });
});
