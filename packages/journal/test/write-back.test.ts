import { SimulatedDisk } from "@keelstore/conformance";
import { expect, it } from "vitest";
import { runSteps } from "../src/steps.js";
import { PageTransfer } from "../src/write-back.js";
import { PlainStore, pageOf } from "./plain-store.js";

const PAGES = 200;

/** A resource whose file holds pages of 1s, and whose committed pages are 2s. */
function aheadOfItsFile() {
  const disk = new SimulatedDisk({ asyncSyncs: true });
  const store = new PlainStore(disk);
  const filled = (byte) => ({ a: Array.from({ length: PAGES }, () => pageOf(byte)) });
  store.commit(filled(1));
  store.writeBack();
  store.commit(filled(2));
  const source = store.resource("a");
  const bytes = new Uint8Array(4096);
  const inFile = (page) => {
    source.file.read(page, { bytes, view: new DataView(bytes.buffer) }, 0);
    return bytes[100];
  };
  return { disk, source, inFile };
}

it("a page that changes on its way to the file is neither written nor counted as written", () => {
  const { source, inFile } = aheadOfItsFile();
  const [changed, written] = [new Set(), new Set()];
  source.markWritten = (page) => written.add(page);
  const part = { source, pages: source.unwrittenPages(), isUnchanged: (page) => !changed.has(page) };
  const steps = new PageTransfer(part).write();
  steps.next();
  expect([inFile(0), inFile(PAGES - 1)]).toEqual([2, 1]);

  changed.add(0).add(PAGES - 1);
  runSteps(steps);
  expect([inFile(PAGES - 2), inFile(PAGES - 1)]).toEqual([2, 1]);
  expect([...source.unwrittenPages()].filter((page) => !written.has(page))).toEqual([0, PAGES - 1]);
});

it("a background sync of a file does not cover the writes that follow its start", async () => {
  const { disk, source } = aheadOfItsFile();
  const write = (page) => source.file.writeMany((add) => source.peek(page, add));
  write(0);
  const syncing = source.file.syncAsync();
  write(1);
  disk.finishSync();
  await syncing;
  source.file.sync();
  const copy = disk.clone();
  copy.cutPower("none");
  expect(copy.contents("a")[4096 + 100]).toBe(2);
});
