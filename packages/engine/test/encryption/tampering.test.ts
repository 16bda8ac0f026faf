import { crc32 } from "node:zlib";
import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { open, repair } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { refusalOf } from "../fuzz/caps.js";
import { fuzz } from "../fuzz/cases.js";
import { forgeHeader, forgeLabel, forgePages, forgeRecords, RECORD_HEADER, recordOf } from "../fuzz/forge.js";
import { mutateBytes, mutateNumber } from "../fuzz/mutations.js";
import { churn, fill, sharedDisk, text } from "../sharing/members.js";
import { expectCode } from "../support/stores.js";
import { contentsOf, readStore } from "../upkeep/contents.js";
import { overwrite } from "../upkeep/surgery.js";
import { closed, contentsOn, crashed, KEY, OTHER_KEY, PAGE } from "./stores.js";

const ALTERED = /has been altered/;
const openOn = (disk, encryption = KEY) => open(disk.backend(), { encryption, readOnly: true, cacheSize: 1 << 20 });

describe("with the checksums put right", () => {
  it("forging alone harms nothing", () => {
    const disk = crashed();
    const contents = contentsOn(disk);
    forgeHeader(disk, () => {});
    forgePages(disk, "data", () => {}, PAGE);
    forgeRecords(disk, (records) => expect(records).toHaveLength(5));
    expect(contentsOn(disk)).toEqual(contents);
  });

  it("a page that is changed, moved or spliced is CORRUPT", () => {
    const copy = new SimulatedDisk();
    openOn(closed()).backup(copy.backend());
    const contents = contentsOn(closed());
    const outcomes = fuzz(30, (random) => {
      const disk = closed();
      const change = (pages) => {
        const index = random.below(12);
        const [page, other] = [pages[index], pages[index + 1]];
        const at = random.pick([random.between(4, 15), random.between(4, PAGE - 1), PAGE - random.between(1, 40)]);
        random.pick([
          () => page.fill(page[at] ^ (1 << random.below(8)), at, at + 1),
          () => other.copy(page),
          () => other.copy(page, at & ~7, at & ~7),
          () => page.set(copy.contents("data").subarray(index * PAGE, (index + 1) * PAGE)),
        ])();
      };
      forgePages(disk, "data", change, PAGE);
      return (
        refusalOf(() => {
          const db = openOn(disk);
          expect(contentsOf(db)).toEqual(contents);
          expect(db.check().problems.join()).toMatch(ALTERED);
        }) ?? "unread"
      );
    });
    expect(outcomes.CORRUPT).toBeGreaterThan(15);
    expect(Object.keys(outcomes).filter((code) => code !== "unread")).toEqual(["CORRUPT"]);
  });

  it("a record that is changed, moved, repeated, dropped or added is CORRUPT, even the last", () => {
    const base = crashed();
    const outcomes = fuzz(60, (random) => {
      const disk = base.clone();
      forgeRecords(disk, (records) => {
        const index = random.pick([4, random.below(4)]);
        const record = records[index];
        const at = random.between(20, record.length - 1);
        const longer = Buffer.concat([mutateBytes(random, record.subarray(RECORD_HEADER)), random.bytes(1)]);
        random.pick([
          () => record.fill(record[at] ^ 1, at, at + 1),
          () => record.fill(random.pick([1, 3]), 38, 39),
          () => records.splice(index, 1, Buffer.concat([record.subarray(0, RECORD_HEADER), longer])),
          () => records.splice(random.below(4), 1),
          () => records.push(Buffer.from(record)),
          () => records.unshift(records.pop()),
          () => records.splice(index, 0, recordOf(random.pick([2, 3]), [])),
        ])();
      });
      return expectCode(() => openOn(disk), "CORRUPT", /record at byte \d+ has been altered/).code;
    });
    expect(Object.keys(outcomes)).toEqual(["CORRUPT"]);
  });

  it("a record does not follow another history's, even one with the same checksum", () => {
    const disk = crashed();
    forgeRecords(disk, (records) => {
      // The first record has no tag before it, so the second must open only after that very one.
      const { keyring } = openOn(disk.clone()).store.pager.journal;
      const decrypt = (tag) => keyring.cipher.records.decrypt(records[1], 8192 + records[0].length, tag);
      expect(decrypt(Uint8Array.from(records[0].subarray(-16)))).toBeDefined();
      expect(decrypt(Uint8Array.from(records[2].subarray(-16)))).toBeUndefined();
    });
  });

  it("any byte of the header that is changed is CORRUPT, or a format that is refused", () => {
    const base = crashed();
    const length = Buffer.from(base.contents("header")).readUInt32LE(12);
    for (let at = 12; at < length; at++) {
      const disk = base.clone();
      forgeHeader(disk, (slot) => void slot.fill(slot[at] ^ (at === 20 ? 2 : 1), at, at + 1));
      const isFormat = at >= 16 && at < 24 && at !== 20;
      expect([at, refusalOf(() => openOn(disk))]).toEqual([at, isFormat ? "UNSUPPORTED_FORMAT" : "CORRUPT"]);
    }
  });

  it("a changed label gives an error or the same data", () => {
    const base = crashed();
    const contents = contentsOn(base);
    const outcomes = fuzz(20, (random) => {
      const disk = base.clone();
      forgeLabel(disk, random.pick([0, 4096]), (label) => mutateNumber(random, label, random.between(12, 49)));
      return refusalOf(() => expect(contentsOn(disk)).toEqual(contents)) ?? "sound";
    });
    expect(Object.keys(outcomes).sort()).toEqual(["CORRUPT", "sound"]);
  });

  it("a passphrase's cost cannot be raised past the cap", () => {
    const disk = closed();
    forgeHeader(disk, (slot) => slot.set([2, 30, 8, 1], 80));
    expectCode(() => openOn(disk, { passphrase: "any" }), "CORRUPT", ALTERED);
  });

  it("a store whose flag is cleared does not open as a plain one", () => {
    const clearFlag = (slot) => void slot.fill(0, 20, 21);
    const makePlain = (slot) => {
      const bare = Buffer.concat([slot.subarray(0, 80), slot.subarray(176, -32)]).fill(0, 20, 21);
      bare.writeUInt32LE(bare.length, 12);
      return bare;
    };
    for (const change of [clearFlag, makePlain]) {
      for (const disk of [closed(), crashed()]) {
        forgeHeader(disk, change);
        for (const encryption of [KEY, undefined]) {
          for (const shared of [false, true]) expectCode(() => open(disk.process(), { encryption, shared }), "CORRUPT");
        }
      }
    }
    // With every trace gone it passes for a plain store, which takes no secret and whose pages make no sense.
    const disk = closed();
    forgeHeader(disk, makePlain);
    for (const label of [0, 4096]) overwrite(disk, "journal", label + 50, 100);
    expectCode(() => openOn(disk), "INVALID_ARGUMENT", /not encrypted/);
    expectCode(() => open(disk.backend()), "CORRUPT");
  });

  it("a member takes neither an altered record nor an altered header", () => {
    const { disk, join } = sharedDisk();
    const [writer, reader] = [join({ encryption: KEY }), join({ encryption: KEY })];
    fill(writer, 3);
    expect(reader.map("a").get(1)).toBe(text(0));
    const vandal = disk.process();
    const rewrite = (path, position, bytes) => {
      const accessor = vandal.createStoreDataAccessor(path);
      accessor.open(false);
      accessor.write(position, bytes);
    };
    let last = { path: "", position: 0, length: 0 };
    disk.observe((call) => {
      if (call.kind === "write" && call.path.startsWith("journal")) last = call;
    });
    churn(writer, 1);
    disk.observe(undefined);
    const record = Buffer.from(disk.contents(last.path)).subarray(last.position, last.position + last.length);
    record[RECORD_HEADER] ^= 1;
    record.writeUInt32LE(crc32(record.subarray(4), last.position));
    rewrite(last.path, last.position, record);
    expectCode(() => reader.map("a").get(1), "CORRUPT", ALTERED);

    const forged = disk.clone();
    forgeHeader(forged, (slot) => void slot.fill(99, 68, 69));
    rewrite("header", 0, forged.contents("header"));
    expectCode(() => writer.changeKey(OTHER_KEY), "CORRUPT", ALTERED);
  });

  it("a member does not take a backup's header for the store's", () => {
    const [{ disk, join }, copy] = [sharedDisk(), new SimulatedDisk()];
    const db = join({ encryption: KEY });
    db.backup(copy.backend());
    const header = disk.process().createStoreDataAccessor("header");
    header.open(false);
    header.write(0, copy.contents("header"));
    expectCode(() => db.changeKey(OTHER_KEY), "CORRUPT", ALTERED);
  });

  it("scratch that is changed is CORRUPT", () => {
    const disk = new SimulatedDisk();
    const db = open(disk.backend(), { encryption: KEY, cacheSize: 1 });
    fill(db, 400);
    const snapshot = db.snapshot();
    fill(db, 400, 1);
    const [bytes, slotBytes] = [Buffer.from(disk.contents("scratch")), PAGE + 40];
    for (let slot = 0; slot < bytes.length / slotBytes; slot++) {
      const stored = bytes.subarray(slot * slotBytes, (slot + 1) * slotBytes);
      stored[5000] ^= 1;
      stored.writeUInt32LE(crc32(stored.subarray(4), slot));
    }
    const accessor = disk.backend().createStoreDataAccessor("scratch");
    accessor.open(false);
    accessor.write(0, bytes);
    expectCode(() => [...snapshot.map("a").values()], "CORRUPT", /"scratch" is damaged/);
  });
});

describe("repair of an encrypted store", () => {
  function repaired(disk) {
    const target = memoryBackend();
    const report = repair(disk.backend(), target, { encryption: KEY });
    expectCode(() => open(target), "WRONG_KEY");
    return { report, contents: readStore(target, contentsOf, { encryption: KEY }) };
  }

  it.each([
    ["nothing", () => {}],
    ["the header", (disk) => disk.truncate("header", 0)],
    ["the header's signature", (disk) => forgeHeader(disk, (slot) => void slot.fill(0, slot.length - 8))],
    ["the header's key", (disk) => forgeHeader(disk, (slot) => void slot.fill(0, 110, 120))],
    ["both labels", (disk) => overwrite(disk, "journal", 0, 8192)],
    [
      "the header and the first label",
      (disk) => {
        overwrite(disk, "header", 0, 8192);
        overwrite(disk, "journal", 0, 4096);
      },
    ],
  ])("recovers every commit with %s lost", (_, harm) => {
    const disk = crashed();
    const contents = contentsOn(disk);
    harm(disk);
    expect(repaired(disk).contents).toEqual(contents);
  });

  it("goes by the other slot where one has been altered", () => {
    const [disk, forged] = [closed(), closed()];
    forgeHeader(forged, (slot) => void slot.fill(200, 56, 57));
    const header = disk.contents("header");
    header.set(forged.contents("header").subarray(0, 4096));
    disk.setContents("header", header);
    disk.backend().createStoreDataAccessor("journal").delete();
    expectCode(() => openOn(disk), "CORRUPT", ALTERED);
    expect(repaired(disk).contents).toEqual(contentsOn(closed()));
  });

  it("says that the store is lost with both slots and the second label", () => {
    const disk = crashed();
    disk.truncate("header", 0);
    overwrite(disk, "journal", 4096, 4096);
    for (const encryption of [KEY, undefined]) {
      expectCode(() => repair(disk.backend(), memoryBackend(), { encryption }), "CORRUPT", /no copy of a key/);
    }
  });

  it("stops at an altered record, and says so", () => {
    const disk = crashed();
    forgeRecords(disk, (records) => records[3].fill(0, 50, 60));
    const { report, contents } = repaired(disk);
    expect(report.problems[0]).toMatch(ALTERED);
    expect(contents.filter((line) => /"commit \d"/.test(line))).toHaveLength(3);
  });

  it("loses only what damaged or altered pages held, and makes nothing up", () => {
    const whole = new Set(contentsOn(closed()));
    const outcomes = fuzz(8, (random) => {
      const disk = closed();
      const page = random.between(5, 14);
      if (random.oneIn(2)) overwrite(disk, "data", page * PAGE + 100, 10);
      else forgePages(disk, "data", (pages) => pages[page].fill(0, 100, 110), PAGE);
      const { report, contents } = repaired(disk);
      expect(report.damagedPages).toEqual([{ first: page, count: 1 }]);
      // A data file comes back with zeros where it has lost bytes.
      expect(contents.filter((line) => !whole.has(line) && !line.startsWith("file "))).toEqual([]);
      expect(contents.length).toBeGreaterThan(whole.size / 2);
      return report.ok;
    });
    expect(outcomes.false).toBeGreaterThan(0);
  });
});
