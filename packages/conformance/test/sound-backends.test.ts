import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ScatteringStoreDataAccessor } from "@keelstore/api";
import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { memoryBackend } from "@keelstore/backend-memory";
import { assertBackend, assertBackendAsync, SimulatedDisk } from "@keelstore/conformance";
import { expect, onTestFinished, test } from "vitest";
import { plainBackend } from "./plain-backend.js";

/** No multiple of a page, so that pages straddle slices. */
const SLICE_BYTES = 100_003;

const sliced = (backend) => ({
  name: backend.name,
  createStoreDataAccessor: (resource) => new ScatteringStoreDataAccessor(backend, resource, SLICE_BYTES),
});

test.each([
  ["file", fileBackend, {}],
  ["mapped", mappedBackend, {}],
  ["sliced file", fileBackend, { maxSliceSize: SLICE_BYTES, fileExtension: "db" }],
  ["sliced mapped", mappedBackend, { maxSliceSize: SLICE_BYTES }],
])("the %s backend conforms, and is left empty", async (_, backend, options) => {
  const directory = mkdtempSync(join(tmpdir(), "keelstore-conformance-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  const reconnect = () => backend(directory, options);
  // A file of 4 GiB is sparse on Linux and macOS.
  await assertBackendAsync(reconnect(), { reconnect, huge: !options.maxSliceSize && process.platform !== "win32" });
  expect(readdirSync(directory)).toEqual([]);
});

test("the memory backend conforms, whole and sliced", () => {
  assertBackend(memoryBackend, { seed: 2 });
  assertBackend(() => sliced(memoryBackend()), { seed: 3 });
});

test("a plain object that throws plain errors conforms, in few enough calls for a remote backend", () => {
  const backend = plainBackend();
  const report = assertBackend(backend);
  expect(report.skipped.map(({ rule }) => rule).filter((rule) => !rule.includes("crash"))).toEqual(["view", "huge"]);
  expect(report.calls).toBeLessThan(4000);
  expect(backend.files.size).toBe(0);
});

test.each([
  ["whole, with views", true, (backend) => backend],
  ["sliced", false, sliced],
])("the simulated disk conforms through power cuts: %s", async (_, views, wrap) => {
  const disk = new SimulatedDisk({ seed: 4, views });
  const crash = () => {
    disk.cutPower();
    return wrap(disk.backend());
  };
  const report = await assertBackendAsync(wrap(disk.backend()), { crash, huge: views });
  expect(report.skipped.map(({ rule }) => rule)).toEqual(views ? [] : ["huge"]);
  expect(disk.paths()).toEqual([]);
  // The kit itself keeps to the contract, except where it asks for a refusal.
  expect(disk.violations.filter((violation) => !violation.includes("range-checks"))).toEqual([]);
});
