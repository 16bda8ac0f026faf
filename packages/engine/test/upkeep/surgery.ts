// Reads and alters the pages of a closed store on a simulated disk, going by docs/format.md.
import { crc32 } from "node:zlib";
import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { Region } from "../../src/base/region.js";
import { decodeKey } from "../../src/encoding/keys.js";
import { PLAIN, pageCipherOf, pageSizeOf } from "../support/sealed-pages.js";

export const PAGE = 4096;
export const PAYLOAD = PAGE - 16;

/** Makes a store once, and returns a function that gives a disk with a copy of it. Each variant has its own. */
export function template(build, options = {}) {
  const disks = new Map();
  return (variant = PLAIN) => {
    if (!disks.has(variant)) {
      const disk = new SimulatedDisk();
      const db = open(disk.backend(), { cacheSize: 8 << 20, ...options, ...variant });
      build(db);
      db.close();
      disks.set(variant, disk);
    }
    return disks.get(variant).clone();
  };
}

/** Every node, with the offsets of its cells. */
export function nodesOf(disk) {
  const data = Buffer.from(disk.contents("data").buffer);
  const nodes = [];
  const [size, cipher] = [pageSizeOf(disk), pageCipherOf(disk)];
  for (let page = 0; page < data.length / size; page++) {
    const bytes = data.subarray(page * size, (page + 1) * size);
    cipher.decrypt(page, bytes);
    if (bytes[10] !== 1) continue;
    const cells = Array.from({ length: bytes.readUint16LE(18) }, (_, index) => {
      const at = bytes.readUint16LE(26 + index * 6 + 4);
      const value = at + 4 + (bytes.readUint16LE(at) & 0x7ff);
      return { key: at + 4, value, isLarge: bytes.readUint16LE(at) >= 0x8000 };
    });
    nodes.push({ page, root: bytes.readUint32LE(12), level: bytes[16], bytes, cells });
  }
  return nodes;
}

export const keysOf = ({ bytes, cells }) => cells.map(({ key, value }) => decodeKey(new Region(bytes), key, value));

export const childrenOf = ({ bytes, cells }) => cells.map(({ value }) => bytes.readUint32LE(value + 6));

/** The root of each tree that the catalog, which must be one leaf, names. */
export function rootsOf(disk) {
  const { bytes, cells } = nodesOf(disk)[0];
  return new Map(cells.map(({ key, value }) => [bytes.toString("utf8", key, value), bytes.readUint32LE(value)]));
}

/** The nodes of the first tree whose name matches. */
export function treeOf(disk, name) {
  const [, root] = [...rootsOf(disk)].find(([each]) => name.test(each));
  return nodesOf(disk).filter((node) => node.root === root);
}

export function overwrite(disk, path, position, length) {
  disk.setContents(path, disk.contents(path).fill(0xa5, position, position + length));
}

export function destroy(disk, pages) {
  const data = disk.contents("data");
  const size = pageSizeOf(disk);
  for (const page of pages) data.fill(0xa5, page * size, (page + 1) * size);
  disk.setContents("data", data);
}

/** Changes a page and gives it the right checksum, as a bug would. */
export function forge(disk, page, change) {
  const data = Buffer.from(disk.contents("data").buffer);
  const [size, cipher] = [pageSizeOf(disk), pageCipherOf(disk)];
  const bytes = data.subarray(page * size, (page + 1) * size);
  cipher.decrypt(page, bytes);
  change(bytes);
  cipher.encrypt(page, bytes);
  const seed = crc32("data", crc32(disk.contents("header").subarray(32, 48))) ^ page;
  bytes.writeUint32LE(crc32(bytes.subarray(4), seed >>> 0));
  disk.setContents("data", data);
}

/** Commits a change below the layers that would keep it consistent. */
export function tamper(disk, change) {
  const db = open(disk.backend());
  db.store.run(change);
  db.close();
}

/** The calls that changed the disk while `action` ran. */
export function changesDuring(disk, action) {
  const changes = [];
  const paths = disk.paths().join();
  disk.observe(
    ({ kind, path }) => ["write", "setSize", "delete", "sync"].includes(kind) && changes.push(`${kind} ${path}`),
  );
  try {
    action();
  } finally {
    disk.observe(undefined);
  }
  return paths === disk.paths().join() ? changes : [...changes, "a new resource"];
}
