// Reads stored bytes as docs/table-format.md and docs/encodings.md describe them, with none of the tables' own code.
import { readFileSync } from "node:fs";
import { crc32, inflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { defineTable } from "../../src/index.js";
import { Random } from "../support/random.js";
import { openStore } from "./stores.js";

const ASCII_VALUE_HINT = 2;

function entriesOf(tree) {
  const entries = [];
  for (const scan = tree.scan({}); scan.next(); ) {
    const key = Buffer.from(scan.leaf.bytes.subarray(scan.keyStart, scan.keyEnd));
    const value = Buffer.from(scan.valueRegion.bytes.subarray(scan.valueStart, scan.valueEnd));
    entries.push({ key, value, hints: scan.hints });
  }
  return entries;
}

function orderedDouble(number) {
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(number);
  return [...bytes].map((byte, at) => (number < 0 ? byte ^ 0xff : at === 0 ? byte ^ 0x80 : byte));
}

function keyElement(cell) {
  if (cell === null) return [0x01];
  if (typeof cell === "string") {
    return [0x40, ...[...Buffer.from(cell)].flatMap((byte) => (byte < 2 ? [1, byte + 1] : [byte])), 0];
  }
  if (typeof cell === "bigint") {
    const magnitude = [];
    for (let rest = cell < 0n ? -cell : cell; rest > 0n; rest >>= 8n) magnitude.unshift(Number(rest & 255n));
    const body = [magnitude.length >> 8, magnitude.length & 255, ...magnitude];
    return cell < 0n ? [0x20, ...body.map((byte) => byte ^ 0xff)] : [0x21, ...body];
  }
  if (cell < -(2 ** 30) || cell >= 2 ** 30) return [cell < 0 ? 0x10 : 0x1a, ...orderedDouble(cell)];
  const code = 2 * Math.floor(cell) + (Number.isInteger(cell) ? 0 : 1);
  const bytes = [24, 16, 8, 0].map((shift) => (code >> shift) & 255);
  while (bytes.length > 1 && bytes[0] === (code < 0 ? 0xff : 0)) bytes.shift();
  return [0x15 + (code < 0 ? -bytes.length : bytes.length), ...bytes, ...(code & 1 ? orderedDouble(cell) : [])];
}

const keyBytes = (cells) => Buffer.from(cells.flatMap(keyElement));

function keyCell(spec, value) {
  if (value === null) return null;
  if (/^(boolean|date)/.test(spec)) return Number(value);
  if (spec.startsWith("blob")) return String.fromCodePoint(...value);
  return spec.startsWith("json") ? JSON.stringify(value, Object.keys(value).sort()) : value;
}

const VARIABLE = { text: String, json: JSON.parse, bigint: BigInt, blob: (bytes) => new Uint8Array(bytes) };

/** The columns that a row holds. */
function decodeRow({ columns, columnNames, primaryKey }, bytes) {
  const typeOf = (name) => columns[name].replace("?", "");
  const held = columnNames.filter((name) => !primaryKey.includes(name) || ["real", "json"].includes(typeOf(name)));
  const nullable = columnNames.filter((name) => columns[name].endsWith("?"));
  const flag = (bit) => (bytes[bit >> 3] >> (bit & 7)) & 1;
  const isNull = (name) => nullable.includes(name) && flag(1 + nullable.indexOf(name));
  const row = {};
  let at = 1 + Math.floor(nullable.length / 8);
  for (const name of held.filter((each) => !(typeOf(each) in VARIABLE))) {
    const type = typeOf(name);
    const size = type === "boolean" ? 1 : type === "integer" && !flag(0) ? 4 : 8;
    const number = size === 8 ? bytes.readDoubleLE(at) : bytes.readIntLE(at, size);
    if (isNull(name)) expect(number).toBe(0);
    row[name] = isNull(name) ? null : type === "date" ? new Date(number) : type === "boolean" ? number === 1 : number;
    at += size;
  }
  const variable = held.filter((name) => typeOf(name) in VARIABLE);
  const width = bytes.length <= 127 ? 1 : bytes.length <= 32_767 ? 2 : 4;
  const endsAt = bytes.length - variable.length * width;
  for (const [place, name] of variable.entries()) {
    const end = bytes.readIntLE(endsAt + place * width, width);
    const stored = bytes.subarray(at, end < 0 ? ~end : end);
    const cell = end < 0 ? inflateRawSync(stored.subarray(4)) : stored;
    if (end < 0) expect(stored.readUInt32LE(0)).toBe(cell.length);
    row[name] = isNull(name) ? null : VARIABLE[typeOf(name)](typeOf(name) === "blob" ? cell : cell.toString());
    at += stored.length;
  }
  expect(at).toBe(endsAt);
  return row;
}

function indexEntries(cells, rowKey) {
  const bytes = keyBytes(cells);
  if (bytes.length <= 496) return [Buffer.concat([bytes, rowKey])];
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(cells.map(String).join("")));
  return [Buffer.concat([bytes.subarray(0, 496), checksum, rowKey]), Buffer.from([0xff, ...rowKey])];
}

function storedDefinition(state, name) {
  const textAt = (prefix, cell) => {
    const key = Buffer.concat([Buffer.from(prefix), keyBytes([cell])]);
    return String(entriesOf(state.schema).find((entry) => entry.key.equals(key)).value);
  };
  return JSON.parse(textAt("td", textAt("tn", name)));
}

const VALUES = {
  integer: [0, -1, 300, -70_000, 2 ** 31 - 1, 2 ** 31, -(2 ** 40)],
  real: [-0, 1, -2.5, 0.1, 1e300, Number.NEGATIVE_INFINITY],
  date: [new Date(-1), new Date(1e12)],
  boolean: [false, true],
  bigint: [0n, -300n, 2n ** 70n, -(2n ** 4000n)],
  text: ["", "a\0\x01", "日本😀", "x".repeat(494), "x".repeat(495), "again ".repeat(200)],
  blob: [new Uint8Array(0), Uint8Array.of(0, 1, 200)],
  json: [{ b: 1, a: "é" }, [1], "text"],
};
const TYPES = Object.keys(VALUES);

test.each([[[]], ...TYPES.map((type) => [[type]]), [["text", "real", "bigint", "integer"]]])(
  "the bytes of a table with the key %j are as documented, and read back",
  (keyTypes) => {
    const random = new Random(keyTypes.join().length);
    const primaryKey = keyTypes.map((type) => `key ${type}`);
    const pairs = [...TYPES.map((type) => [type, `${type}?`]), ...keyTypes.map((type) => [`key ${type}`, type])];
    pairs.push(["large", "text?"]);
    const indexes = [...TYPES.map((type) => ({ columns: [type] })), { columns: ["real", "text", "bigint", "date"] }];
    const db = openStore();
    const table = db.table(defineTable("t", { columns: pairs.toReversed(), primaryKey, indexes }));
    const { columns } = table.definition;
    const cellsIn = (row, names) => names.map((name) => keyCell(columns[name], row[name]));
    const model = new Map();
    for (let number = 1; number <= 24; number++) {
      const pick = (spec) =>
        spec.endsWith("?") && random.chance(0.4) ? null : random.pick(VALUES[spec.split("?")[0]]);
      const row = Object.fromEntries(pairs.map(([name, spec]) => [name, pick(spec)]));
      if (primaryKey.length > 1) row["key text"] = row["key text"].slice(0, 500);
      if (number === 24 && primaryKey.length === 0)
        row.large = Array.from({ length: 18_000 }, () => random.below(2 ** 16)).join("");
      table.upsert(row);
      model.set(keyBytes(primaryKey.length === 0 ? [number] : cellsIn(row, primaryKey)).toString("hex"), row);
    }

    const state = db.scope.read();
    const { id, indexNumbers, definition } = storedDefinition(state, "t");
    expect([id, definition]).toEqual([`t${crc32("t").toString(36)}`, table.definition]);
    if (primaryKey.length === 0) expect(state.counter(`${id}#`)).toBe(24);
    const stored = entriesOf(state.tree(id));
    expect(stored.map(({ key }) => key.toString("hex"))).toEqual([...model.keys()].sort());
    if (primaryKey.length === 0) expect(stored.at(-1).value.length).toBeGreaterThan(32_767);
    const rows = stored.map(({ key }) => model.get(key.toString("hex")));
    for (const [at, { value, hints }] of stored.entries()) {
      const held = decodeRow(definition, value);
      expect({ ...rows[at], ...held }).toEqual(rows[at]);
      const texts = Object.keys(held).filter((name) => /^(text|json)/.test(columns[name]));
      expect(hints).toBe(texts.some((name) => /\P{ASCII}/u.test(JSON.stringify(held[name]))) ? 0 : ASCII_VALUE_HINT);
    }
    expect(table.toArray()).toEqual(rows);

    for (const [place, { columns: names }] of indexes.entries()) {
      const expected = stored.flatMap(({ key }, at) => indexEntries(cellsIn(rows[at], names), key));
      const entries = entriesOf(state.tree(`${id}.${indexNumbers[place]}`));
      expect(entries.map(({ key, value }) => `${key.toString("hex")}=${value.length}`).join("\n")).toBe(
        expected
          .map((key) => key.toString("hex"))
          .sort()
          .map((key) => `${key}=0`)
          .join("\n"),
      );
      const sought = rows.at(-1)[names[0]];
      const isSought = (row) => String(cellsIn(row, [names[0]])) === String(cellsIn(rows.at(-1), [names[0]]));
      const matches = rows.filter((row) => (row[names[0]] === null) === (sought === null) && isSought(row));
      expect(table.where(names[0], "is", sought).toArray()).toEqual(matches);
    }
  },
);

test("the page's example is what is stored", () => {
  const page = readFileSync(new URL("../../../../docs/table-format.md", import.meta.url), "utf8");
  const shown = (label) => Buffer.from(page.match(`\n${label} +([0-9a-f ]+)\n`)[1].replaceAll(" ", ""), "hex");
  const db = openStore();
  const columns = { id: "integer", origin: "text", gate: "text?", delay: "integer?" };
  const table = db.table(defineTable("t", { columns, primaryKey: ["id"], indexes: [{ columns: ["origin"] }] }));
  table.insert({ id: 7, origin: "SFO", gate: null, delay: 45 });
  const state = db.scope.read();
  const { id } = storedDefinition(state, "t");
  expect(entriesOf(state.tree(id))).toMatchObject([{ key: shown("key"), value: shown("value") }]);
  expect(entriesOf(state.tree(`${id}.0`))).toMatchObject([{ key: shown("entry") }]);
  expect(state.counter(id)).toBe(7);
});
