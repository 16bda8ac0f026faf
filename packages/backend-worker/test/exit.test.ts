import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";

const LEAVE = fileURLToPath(new URL("programs/leave.js", import.meta.url));

test.each([
  ["runs out of work", "idle", "a"],
  ["calls process.exit", "exit", "a"],
  ["has only a syncAsync to wait for", "sync", "ab"],
  ["closes from an exit handler", "handler", "ab"],
])("a program that %s ends, with its writes made and its lock given up", async (_, ending, written) => {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-worker-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await promisify(execFile)(process.execPath, [LEAVE, folder, ending], { timeout: 60_000, killSignal: "SIGKILL" });
  expect(readdirSync(folder)).toEqual(["written"]);
  expect(readFileSync(join(folder, "written"), "utf8")).toBe(written);
});
