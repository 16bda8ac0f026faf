import { inspect } from "node:util";
import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { defineTable, LoggingBufferManager, open, repair } from "@keelstore/engine";
import * as node from "@keelstore/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Secrecy } from "../crash/harness/secrecy.js";
import { Random, someText, withSeed } from "../crash/harness/seeded.js";
import { imageOf } from "../crash/trial.js";
import { BACKENDS, expectCode, openChecked } from "../support/stores.js";
import { contentsOf, fill, readStore } from "../upkeep/contents.js";
import { changesDuring, template } from "../upkeep/surgery.js";
import { closed, contentsOn, crashed, fitting, KEY, OTHER_KEY, PAGE } from "./stores.js";

const plain = template((db) => fill(db, 150));

it.each(Object.keys(BACKENDS))("an encrypted store on the %s backend holds what a plain one does", (name) => {
  const [backend, options] = [BACKENDS[name](), { encryption: KEY, cacheSize: 16 * PAGE }];
  const db = fill(openChecked(backend, options), 150);
  db.compact();
  expect(db.stats()).toMatchObject({ encrypted: true, pageSize: PAGE });
  db.close();
  expect(readStore(backend, contentsOf, options)).toEqual(readStore(plain().backend()));
});

describe("a secret that does not fit changes nothing", () => {
  const WAYS = [{}, { readOnly: true }, { shared: true }];

  it.each([
    ["closed", closed],
    ["crashed", crashed],
  ])("in a %s store", (_, make) => {
    const disk = make();
    disk.setContents("scratch", new Uint8Array(10));
    for (const hasLock of [true, false]) {
      if (!hasLock) disk.backend().createStoreDataAccessor("lock").delete();
      const before = imageOf(disk);
      const changes = changesDuring(disk, () => {
        for (const encryption of [undefined, OTHER_KEY, { passphrase: "a guess" }]) {
          const message = encryption ? /encrypted with a key, and the secret given is not it/ : /none was given/;
          for (const way of WAYS) expectCode(() => open(disk.process(), { ...way, encryption }), "WRONG_KEY", message);
          expectCode(() => repair(disk.backend(), disk.backend("target"), { encryption }), "WRONG_KEY", message);
        }
        expectCode(() => new LoggingBufferManager({ backend: disk.backend() }).start(), "WRONG_KEY");
      });
      expect([changes, imageOf(disk)]).toEqual([[], before]);
    }
  });

  it("beside members", () => {
    const disk = closed();
    openChecked(disk.process(), { shared: true, encryption: KEY });
    const join = (encryption) => expectCode(() => open(disk.process(), { shared: true, encryption }), "WRONG_KEY");
    expect(changesDuring(disk, () => [undefined, OTHER_KEY].map(join))).toEqual([]);
  });

  it("in a plain store", () => {
    const disk = plain();
    const refused = (action) => expectCode(action, "INVALID_ARGUMENT", /is not encrypted/);
    const changes = changesDuring(disk, () => {
      for (const way of WAYS) refused(() => open(disk.process(), { ...way, encryption: KEY }));
      refused(() => repair(disk.backend(), memoryBackend(), { encryption: KEY }));
    });
    expect(changes).toEqual([]);
    const db = openChecked(disk.backend());
    refused(() => db.changeKey(KEY));
    expect(db.stats().encrypted).toBe(false);
  });
});

it("a malformed secret is refused, and not shown", () => {
  const [disk, db] = [new SimulatedDisk(), openChecked(memoryBackend(), { encryption: KEY })];
  const keys = [
    undefined,
    "hunter2".padEnd(32),
    new Uint8Array(31).fill(1),
    new Uint8Array(32),
    new Uint16Array(32),
    Array(32).fill(1),
  ];
  const passphrases = [undefined, "", ["hunter2"], "hunter2\ud800", "hunter2\0"];
  for (const encryption of [
    ...[null, true, "hunter2", ["hunter2"], KEY.key, {}, { hunter2: 1 }],
    ...[
      { ...KEY, passphrase: "hunter2" },
      { ...KEY, hunter2: 1 },
    ],
    ...keys.map((key) => ({ key })),
    ...passphrases.map((passphrase) => ({ passphrase })),
  ]) {
    for (const use of [
      () => open(disk.backend(), { encryption }),
      () => repair(closed().backend(), disk.backend(), { encryption }),
      () => db.backup(disk.backend(), { encryption }),
      () => db.changeKey(encryption),
    ]) {
      expect(expectCode(use, "INVALID_ARGUMENT", /key|passphrase/).message).not.toContain("hunter2");
    }
  }
  for (const use of [open, (target, text) => db.backup(target, text), (at, text) => repair(at, at, text)]) {
    expectCode(() => use(disk.backend(), "hunter2"), "INVALID_ARGUMENT", /not a string$/);
  }
  expectCode(() => open(disk.backend(), { encryption: KEY, pageSize: 4096 }), "INVALID_ARGUMENT", /8192 or more/);
  expect(disk.paths()).toEqual([]);
});

it("the caller's key is copied, and left as it is", () => {
  const [disk, key] = [new SimulatedDisk(), Buffer.from(KEY.key)];
  const db = open(disk.backend(), { encryption: { key } });
  expect(key.equals(KEY.key)).toBe(true);
  expect(isVisible(key, db)).toBe(false);
  key.fill(0);
  const copy = new SimulatedDisk();
  db.backup(copy.backend());
  expect(fitting(copy, [KEY, OTHER_KEY])).toEqual([KEY]);
});

it("a secret that is inherited is not lost on the way", () => {
  const [backend, options] = [memoryBackend(), Object.create({ encryption: KEY })];
  node.open(backend, options).close();
  expectCode(() => open(backend), "WRONG_KEY");
  expect(node.repair(backend, memoryBackend(), options).ok).toBe(true);
});

/** Whether `inspect` or `JSON.stringify` could show these bytes, at any depth. */
function isVisible(wanted, root) {
  const found = new Set([root]);
  for (const value of found) {
    if (typeof value === "string" || value instanceof Uint8Array) {
      if (Buffer.from(value).includes(wanted)) return true;
    } else if (typeof value === "object" && value !== null && !ArrayBuffer.isView(value)) {
      const members = value instanceof Map || value instanceof Set ? [...value] : [];
      for (const member of [...members, ...Reflect.ownKeys(value).map((key) => value[key])]) found.add(member);
    }
  }
  return false;
}

it("a passphrase is derived once for each opening, fits however its accents are composed, and cannot be seen", () => {
  const scrypt = vi.spyOn(process.getBuiltinModule("node:crypto"), "scryptSync");
  onTestFinished(() => scrypt.mockRestore());
  const [disk, copy] = [new SimulatedDisk(), new SimulatedDisk()];
  const db = open(disk.process(), { shared: true, encryption: { passphrase: "hunter2 caf\u00e9" } });
  db.map("a").put(1, "one");
  db.backup(copy.backend());
  const { keyring, wrappedKey } = db.store.pager.journal;
  const dataKey = keyring.wrapper().unwrap(wrappedKey, keyring.cipher.storeId);
  const [, salt] = scrypt.mock.calls[0];
  expect([salt, "hunter2", dataKey].map((wanted) => isVisible(wanted, db))).toEqual([true, false, false]);
  expect([inspect(keyring, { depth: 9 }), JSON.stringify(keyring)]).toEqual(["Keyring {}", "{}"]);
  db.close();
  expect(scrypt.mock.calls.map((call) => call[3])).toMatchObject([{ N: 2 ** 17, r: 8, p: 1 }]);
  expect(contentsOn(copy, { passphrase: "hunter2 cafe\u0301" })).toContain('a 1 "one"');
  expectCode(() => contentsOn(disk, { passphrase: "hunter2 cafe" }), "WRONG_KEY", /with a passphrase/);
});

describe("a backup", () => {
  const backupOf = (disk, encryption, options) => {
    const [db, copy] = [openChecked(disk.backend(), { encryption }), new SimulatedDisk()];
    db.backup(copy.backend(), options);
    return copy;
  };

  it("encrypts, rekeys and decrypts", async () => {
    const contents = readStore(plain().backend());
    const encrypted = backupOf(plain(), undefined, { encryption: KEY });
    expect(contentsOn(encrypted)).toEqual(contents);
    const rekeyed = new SimulatedDisk();
    await openChecked(encrypted.backend(), { encryption: KEY }).backupAsync(rekeyed.backend(), {
      encryption: OTHER_KEY,
    });
    expect(fitting(rekeyed, [undefined, KEY, OTHER_KEY])).toEqual([OTHER_KEY]);
    expect(readStore(backupOf(rekeyed, OTHER_KEY, { encryption: false }).backend())).toEqual(contents);
  });

  it("has a new data key under the same secret", () => {
    const [disk, copy] = [closed(), backupOf(closed(), KEY)];
    expect(contentsOn(copy)).toEqual(contentsOn(disk));
    const dataKeyOn = (each) => {
      const { keyring, wrappedKey } = openChecked(each.backend(), { encryption: KEY }).store.pager.journal;
      return keyring.wrapper().unwrap(wrappedKey, keyring.cipher.storeId);
    };
    expect(dataKeyOn(copy)).not.toEqual(dataKeyOn(disk));
  });
});

describe("the watcher", () => {
  const Texts = defineTable("entries", { columns: { id: "integer", text: "text" }, primaryKey: ["id"] });

  /** Outgrows the cache with a transaction, a snapshot and a sort, and then makes copies. */
  function work(secrecy, disk, encryption) {
    const random = new Random(1);
    const db = open(secrecy.watch(disk.backend()), { encryption, pageSize: PAGE, cacheSize: 1, memoryBudget: 1 << 14 });
    const table = db.table(Texts);
    const rows = Array.from({ length: 600 }, (_, at) => ({ id: at + 1, text: someText(random, 700) }));
    table.insertMany(rows.map(({ id }) => ({ id, text: someText(random, 700) })));
    const snapshot = db.snapshot();
    db.transaction(() => rows.map(({ id, text }) => table.update(id, { text })));
    snapshot.close();
    const spilled = secrecy.counts.scratch;
    expect(table.orderBy("text").toArray()).toEqual(rows.toSorted((a, b) => (a.text < b.text ? -1 : 1)));
    expect(Math.min(spilled, secrecy.counts.scratch - spilled)).toBeGreaterThan(20);
    db.backup(secrecy.watch(memoryBackend()));
    db.close();
    repair(secrecy.watch(disk.backend()), secrecy.watch(memoryBackend()), { encryption });
  }

  it("finds no text and no nonce twice in scratch, sorts, backups and repairs, nor in copies that do the same work", () => {
    const [secrecy, disk] = [new Secrecy(), closed()];
    for (const copy of [disk.clone(), disk.clone()]) work(secrecy, copy, KEY);
    secrecy.assertKept();
  });

  it("does find text in a plain store, and the nonces of randomness that repeats", () => {
    const [first, second, disk] = [new Secrecy(), new Secrecy(), closed()];
    open(first.watch(memoryBackend()))
      .map("a")
      .put(1, someText(new Random(1), 40));
    expect(() => first.assertKept()).toThrow(/plain text|not encrypted/);
    for (const value of ["one", "two"]) {
      withSeed(1, () => open(second.watch(disk.clone().backend()), { encryption: KEY }).map("notes").put(1, value));
    }
    expect(() => second.assertKept()).toThrow(/a nonce is used again/);
  });
});
