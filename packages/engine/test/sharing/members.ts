import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { onTestFinished } from "vitest";

/** A simulated disk, and a way to open its store in another process. No member's timer fires unless it asks. */
export function sharedDisk(diskOptions = {}) {
  const disk = new SimulatedDisk(diskOptions);
  const join = ({ shared = {}, wrap = (backend) => backend, ...options } = {}) => {
    const process = disk.process();
    const db = open(wrap(process), {
      cacheSize: 2 << 20,
      shared: { pollMs: 2 ** 30, timeoutMs: 0, ...shared },
      ...options,
    });
    onTestFinished(() => {
      process.kill();
      try {
        db.close();
      } catch {
        // Its process is dead.
      }
    });
    return Object.assign(db, { process });
  };
  return { disk, join };
}

export const text = (n, length = 1000) => String(n).padEnd(length, "-");

export function fill(db, count, version = 0, name = "a") {
  db.transaction(() => {
    for (let key = 0; key < count; key++) db.map(name).put(key, text(version));
  });
}

/** Overwrites entries one at a time, which takes a member with a small cache through many switches of the journal. */
export function churn(db, commits, keys = 100) {
  for (let n = 1; n <= commits; n++) db.map("a").put((n * 7) % keys, text(n));
}

export const generationOf = (disk) => Buffer.from(disk.contents("header")).readUIntLE(62, 6);

export const SMALL_CACHE = 32 * 4096;

/** Runs `action` once, just before the first call that `matches`. */
export function at(disk, matches, action) {
  disk.observe((call) => {
    if (!matches(call)) return;
    disk.observe(undefined);
    action();
  });
}

export const is = (kind, path) => (call) => call.kind === kind && call.path.startsWith(path);
