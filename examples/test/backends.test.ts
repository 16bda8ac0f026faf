import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { assertBackend, SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, onTestFinished, test } from "vitest";
import { gzipBackend, gzipPlugin } from "../gzip-backend/src/index.js";
import { meteredBackend } from "../metering-backend/metered-backend.js";
import { runExample } from "./run-example.js";

const code = (expected) => expect.objectContaining({ code: expected });

function opened(backend, resource) {
  const accessor = backend.createStoreDataAccessor(resource);
  accessor.open(false);
  return accessor;
}

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-gzip-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

describe("the third-party backend", () => {
  test("passes the kit, opens by its own scheme and compresses", () => {
    const output = runExample("third-party-backend");
    expect(output).toMatch(/keeps \d+ rules: .*huge.*lock-exclusive.*engine-tiny-cache/);
    expect(output).toContain("Line 4321 is: GET /articles/4321 ");
    const [, text, files] = output.match(/(\d+) bytes of text take (\d+) bytes/).map(Number);
    expect(files).toBeLessThan(text / 2);
  });

  test("depends on the API package alone", () => {
    const manifest = JSON.parse(readFileSync(new URL("../gzip-backend/package.json", import.meta.url), "utf8"));
    expect(Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })).toEqual(["@keelstore/api"]);
  });

  test("keeps another process out, and forgets the lock of one that was killed", () => {
    const folder = temporaryFolder();
    const program = `
      import { gzipBackend } from ${JSON.stringify(new URL("../gzip-backend/dist/index.js", import.meta.url))};
      import { writeSync } from "node:fs";
      const lock = gzipBackend(process.argv[1]).createStoreDataAccessor("lock");
      lock.open(false);
      writeSync(1, String(lock.tryLock("exclusive")));
      process.kill(process.pid, "SIGKILL");`;
    const contend = () => String(spawnSync(process.execPath, ["--input-type=module", "-e", program, folder]).stdout);
    expect(contend()).toBe("true");
    expect(opened(gzipBackend(folder), "lock").tryLock("exclusive")).toBe(true);
    expect(contend()).toBe("false");
  });

  test("reports a damaged block as corruption", () => {
    const folder = temporaryFolder();
    const data = opened(gzipBackend(folder), "data");
    data.setSize(10);
    writeFileSync(join(folder, "data.blocks", "0.gz"), "not gzip");
    expect(() => data.read(0, new Uint8Array(10))).toThrow(code("CORRUPT"));
  });

  test.each([
    ["./data", "level=10"],
    ["./data", "level=fast"],
    ["./data", "levle=1"],
    ["", ""],
  ])("refuses the URL gzip:%s?%s", (location, query) => {
    expect(() => gzipPlugin.create(location, new URLSearchParams(query))).toThrow(code("INVALID_ARGUMENT"));
  });
});

describe("the metering backend", () => {
  test("shows one sync of the journal for each commit", () => {
    const output = runExample("metering-backend");
    expect(output).toMatch(/in one transaction\n {2}data .*, 0 syncs.*\n {2}journal .*, 1 syncs/);
    expect(output).toMatch(/its own commit\n {2}journal .*, 100 syncs/);
  });

  test("keeps the contract, and counts the calls that the backend under it receives", () => {
    const disk = new SimulatedDisk({ views: true });
    let bytesWritten = 0;
    disk.observe(({ kind, length }) => {
      if (kind === "write") bytesWritten += length;
    });
    const backend = meteredBackend(disk.backend());
    // A refused write is observed but moves no bytes.
    assertBackend(backend, { filter: (rule) => rule !== "range-checks" && !rule.startsWith("engine-") });
    const total = (field) => [...backend.meters.values()].reduce((sum, meter) => sum + meter[field], 0);
    expect(["reads", "views", "writes", "resizes", "syncs", "bytesWritten"].map(total)).toEqual([
      ...["read", "view", "write", "setSize", "sync"].map((kind) => disk.count(kind)),
      bytesWritten,
    ]);
  });
});
