import { defineTable, open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { schemaKey } from "../../src/tables/storage/schema-entry.js";
import { nameKey } from "../../src/transactions/catalog.js";
import { ALL_KEYS } from "../../src/tree/ordered-tree.js";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";
import { fill, thin } from "./contents.js";
import {
  changesDuring,
  childrenOf,
  destroy,
  forge,
  PAGE,
  PAYLOAD,
  rootsOf,
  tamper,
  template,
  treeOf,
} from "./surgery.js";

const sound = template((db) => thin(fill(db, 600), 2));

const leafOf = (disk) => treeOf(disk, /^mnotes/).find(({ level }) => level === 0);
const rootOf = (disk) => treeOf(disk, /^mnotes/).find(({ level }) => level === 1);
/** Where in page 0 the head of the first bin that is not empty lies. */
const firstBin = (bytes) => {
  let at = 16 + 96;
  while (bytes.readUintLE(at, 6) === 0) at += 8;
  return at;
};

function editAt(disk, address, change) {
  forge(disk, Math.floor(address / PAYLOAD), (bytes) => change(bytes, 16 + (address % PAYLOAD)));
}

const FAULTS = {
  "a flipped bit": [(disk) => disk.flipBit("data", leafOf(disk).page * PAGE + 2000), /page \d+ fails its checksum/],
  "a page in the wrong place": [
    (disk) => disk.setContents("data", disk.contents("data").copyWithin(2 * PAGE, PAGE, 2 * PAGE)),
    /page 2 fails its checksum/,
  ],
  "a malformed node": [
    (disk) => forge(disk, leafOf(disk).page, (bytes) => bytes.writeUint16LE(9, 30)),
    /slot that points outside/,
  ],
  "a wrong tag": [
    (disk) => {
      const [{ bytes, cells }] = treeOf(disk, /^mblobs/);
      editAt(disk, bytes.readUintLE(cells[0].value, 6), (page, at) => page[at]++);
    },
    /lacks the (area|block)/,
  ],
  "a free block that no bin lists": [
    (disk) => forge(disk, 0, (bytes) => bytes.writeUintLE(0, firstBin(bytes), 6)),
    /lists \d+ free blocks of/,
  ],
  "a free block in the wrong bin": [
    (disk) => forge(disk, 0, (bytes) => bytes.copyWithin(16 + 96 + 127 * 8, firstBin(bytes), firstBin(bytes) + 8)),
    /wrong bin/,
  ],
  "a broken link in a bin": [
    (disk) => {
      const header = Buffer.from(disk.contents("data"));
      editAt(disk, header.readUintLE(firstBin(header), 6) + 16, (bytes, at) => bytes.writeUintLE(8, at, 6));
    },
    /broken bin link/,
  ],
  "a wrong count of free bytes": [(disk) => forge(disk, 0, (bytes) => (bytes[16 + 24] ^= 8)), /counts \d+ free bytes/],
  "keys out of order": [
    (disk) =>
      forge(disk, leafOf(disk).page, (bytes) => bytes.set([...bytes.subarray(38, 44), ...bytes.subarray(32, 38)], 32)),
    /out of order/,
  ],
  "a key in the wrong leaf": [
    (disk) => {
      const root = rootOf(disk);
      const [first, second] = childrenOf(root);
      forge(disk, root.page, (bytes) => {
        bytes.writeUint32LE(second, root.cells[0].value + 6);
        bytes.writeUint32LE(first, root.cells[1].value + 6);
      });
    },
    /belongs in another node/,
  ],
  "a slot that misleads a search": [
    (disk) => forge(disk, leafOf(disk).page, (bytes) => bytes[26]++),
    /misstates its key/,
  ],
  "a wrong count": [
    (disk) => forge(disk, rootOf(disk).page, (bytes) => bytes[rootOf(disk).cells[1].value]++),
    /miscounts/,
  ],
  "a node of another tree": [
    (disk) => forge(disk, leafOf(disk).page, (bytes) => bytes.writeUint32LE(1, 12)),
    /not the tree node/,
  ],
  "a value with two owners": [
    (disk) => {
      const [{ page, cells }] = treeOf(disk, /^mblobs/);
      forge(disk, page, (bytes) => bytes.copyWithin(cells[1].value, cells[0].value, cells[0].value + 10));
    },
    /referred to twice/,
  ],
  "a leaked area": [(disk) => tamper(disk, ({ heap }) => heap.allocate(100)), /leaked the block of 1\d\d bytes/],
  "a leaked node": [
    (disk) => tamper(disk, (state) => state.workspace.editor.createRoot(state.tree("x").tree.nodes)),
    /leaked the block of 4080/,
  ],
  "a catalog unlike its copy": [
    (disk) => tamper(disk, ({ catalog }) => catalog.copy.delete(nameKey("c"))),
    /page 2 .* differs/,
  ],
  "a schema unlike its copy": [
    (disk) => tamper(disk, ({ schema }) => schema.copy.put(nameKey("mempty"), nameKey("utf8"), 0, true)),
    /page 4 .* differs/,
  ],
  "a map with no definition": [
    (disk) => tamper(disk, ({ schema }) => schema.delete(nameKey("mnotes"))),
    /schema does not list/,
  ],
  "a malformed procedure": [
    (disk) => tamper(disk, ({ schema }) => schema.put(schemaKey("p", "greet"), nameKey("{}"))),
    /the definition of procedure "greet" is malformed/,
  ],
  "a data file of the wrong size": [
    (disk) => {
      const [{ page, cells, bytes: original }] = treeOf(disk, /^f$/);
      const { value } = cells.find((cell) => original.readUint32LE(cell.value + 6) !== 0);
      forge(disk, page, (bytes) => (bytes[value] ^= 1));
    },
    /another size/,
  ],
  "a row that its index lacks": [
    (disk) => {
      const index = [...rootsOf(disk).keys()].find((name) => name.endsWith(".1"));
      tamper(disk, (state) => state.tree(index).deleteRange(ALL_KEYS));
    },
    /index on .*city.* lacks the row/,
  ],
  "an index entry with no row": [
    (disk) => {
      const index = [...rootsOf(disk).keys()].find((name) => name.endsWith(".1"));
      tamper(disk, (state) => state.tree(index).put(nameKey("stray"), new ByteBuffer()));
    },
    /match no row: 1/,
  ],
};

/** Checks a writable database, which must neither write nor keep a snapshot. */
function check(disk, options = {}) {
  const db = open(disk.backend(), options);
  let result: unknown;
  expect(changesDuring(disk, () => (result = db.check()))).toEqual([]);
  expect(db.stats().openSnapshots).toBe(0);
  return result;
}

it("finds no fault with definitions whose names are empty, ill-formed or too long for their keys", () => {
  const db = openChecked();
  for (const name of ["", "\0\ud800", "é".repeat(900)]) {
    db.map(name);
    db.table(defineTable(name, { columns: { a: "text" } }));
    db.procedures.define(name, { location: "m" });
  }
  expect(db.check()).toEqual({ ok: true, problems: [] });
});

describe("check", () => {
  it("passes a sound store", () => {
    expect(check(sound(), { cacheSize: TINY_CACHE })).toEqual({ ok: true, problems: [] });
  });

  it.each(Object.keys(FAULTS))("finds %s", (name) => {
    const [inflict, problem] = FAULTS[name];
    const disk = sound();
    inflict(disk);
    expect(check(disk)).toEqual({ ok: false, problems: expect.arrayContaining([expect.stringMatching(problem)]) });
  });

  it("names each damaged page, used or free, and does not call what hangs below it a leak", () => {
    const disk = sound();
    const pages = Array.from({ length: disk.contents("data").length / PAGE - 5 }, (_, at) => at + 5);
    destroy(disk, pages);
    const { problems } = check(disk);
    expect([...new Set(problems.map((problem) => Number(/page (\d+) fails/.exec(problem)?.[1])))]).toEqual(pages);
  });

  it("reads the stored page, though the cache has a good one", () => {
    const disk = sound();
    const db = open(disk.backend());
    expect(db.check().ok).toBe(true);
    disk.flipBit("data", leafOf(disk).page * PAGE + 50);
    expect(db.check().problems).toEqual([expect.stringMatching(/fails its checksum/)]);
    db.close();
    expectCode(() => db.check(), "STORE_CLOSED");
  });
});
