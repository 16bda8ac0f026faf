// These need no gateway, but start too many processes for the quick suite.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { CREDENTIALS, MockS3 } from "../../test/support/mock-s3.js";
import { environmentFor, pathOf, runNode } from "../../test/support/programs.js";
import { filled, isCommit, isStored } from "../../test/support/volumes.js";

const WRITE_AND_LEAVE = pathOf("../../test/programs/write-and-leave.js", import.meta.url);

async function serve() {
  const mock = await MockS3.start();
  return { mock, env: environmentFor(mock.endpoint, CREDENTIALS) };
}

test("renews its lease while the thread is blocked, and still works in exit handlers", async () => {
  const { mock, env } = await serve();
  const child = spawn(process.execPath, [pathOf("programs/block-with-lock.js", import.meta.url)], { env });
  onTestFinished(() => void child.kill("SIGKILL"));
  expect(String(await once(child.stdout, "data"))).toBe("true\n");
  for (const _renewal of [1, 2]) (await mock.hold(isCommit))();
  child.stdin.end();
  expect(await once(child, "exit")).toEqual([0, null]);
  expect(await isStored(mock, "data", filled(3, 0))).toBe(true);
});

test("a bundle works beside the installed package, and otherwise says what is wrong", async () => {
  const { env } = await serve();
  const folder = mkdtempSync(join(tmpdir(), "keelstore-s3-bundle-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const bundle = async (format, name) => {
    const outfile = join(folder, name);
    await build({ entryPoints: [WRITE_AND_LEAVE], bundle: true, platform: "node", format, outfile, logLevel: "error" });
    return outfile;
  };
  const [esm, cjs] = [await bundle("esm", "app.mjs"), await bundle("cjs", "app.cjs")];
  expect(await runNode([esm], env)).toMatch(/^STORE_IO s3:\/\/bucket: .*bundled.*external/);

  const installed = join(folder, "node_modules/@keelstore/backend-s3");
  mkdirSync(join(installed, "dist"), { recursive: true });
  mkdirSync(join(installed, "node_modules/@keelstore"), { recursive: true });
  const bridge = pathOf("../../../backend-worker", import.meta.url);
  symlinkSync(bridge, join(installed, "node_modules/@keelstore/backend-worker"), "junction");
  writeFileSync(join(installed, "package.json"), '{ "type": "module" }');
  writeFileSync(join(installed, "dist/worker-module.js"), 'throw new Error("half installed")');
  expect(await runNode([esm], env)).toMatch(/^STORE_IO .*cannot load the module .*: half installed/);

  rmSync(installed, { recursive: true });
  symlinkSync(pathOf("../..", import.meta.url), installed, "junction");
  expect(await runNode([cjs], env)).toBe("1");
});
