import { SimulatedDisk } from "@keelstore/conformance";
import { expect, it } from "vitest";
import { Random, seeds } from "../../engine/test/support/random.js";
import { expectCode } from "../../engine/test/support/stores.js";
import { PlainStore, pageOf } from "./plain-store.js";

const PAGES = 200;

/** A file whose pages are filled with their own numbers, and a way to read such a byte of one. */
function numberedPages(pageSize = 4096) {
  const disk = new SimulatedDisk();
  const store = new PlainStore(disk, { pageSize });
  store.commit({ a: Array.from({ length: PAGES }, (_, page) => pageOf(page, pageSize)) });
  store.writeBack();
  const { file } = store.resource("a");
  const bytes = new Uint8Array(pageSize);
  const memory = { bytes, view: new DataView(bytes.buffer) };
  const read = (page) => {
    file.read(page, memory, 0);
    return bytes[100];
  };
  const write = (page, byte) => {
    bytes.set(pageOf(byte, pageSize));
    file.write(page, memory, 0);
  };
  return { disk, read, write };
}

it("pages that are read in order take few calls, and scattered ones no extra bytes", () => {
  const { disk, read } = numberedPages();
  const lengths = [];
  disk.observe(({ kind, length }) => kind === "read" && lengths.push(length));
  for (let step = 0; step < PAGES; step++) read((step * 37) % PAGES);
  expect(lengths.splice(0)).toEqual(Array(PAGES).fill(4096));
  for (let page = 0; page < PAGES; page++) expect(read(page)).toBe(page);
  expect(lengths.length).toBeLessThan(PAGES / 10);
});

it.each(seeds(2))("a page that was read ahead is never older than the last write (seed %i)", (seed) => {
  const random = new Random(seed);
  const { read, write } = numberedPages(seed % 2 === 0 ? 65536 : 4096);
  const model = Array.from({ length: PAGES }, (_, page) => page);
  for (let step = 0, page = 0; step < 2000; step++, page = (page + 1 + random.size(4)) % PAGES) {
    if (random.chance(0.03)) {
      const ahead = (page + random.below(3)) % PAGES;
      model[ahead] = random.below(256);
      write(ahead, model[ahead]);
    }
    expect(read(page)).toBe(model[page]);
  }
});

it("a page that is read again shows damage that came in between", () => {
  const { disk, read } = numberedPages();
  for (let page = 0; page <= 20; page++) read(page);
  disk.flipBit("a", 20 * 4096 + 50);
  expectCode(() => read(20), "CORRUPT", /page 20 fails its checksum/);
});

it("a failure to read ahead costs no page that can be read by itself", () => {
  const { disk, read } = numberedPages();
  disk.failAt(9, "read");
  for (let page = 0; page < 20; page++) expect(read(page)).toBe(page);
  expect(disk.faultPending).toBe(false);
});
