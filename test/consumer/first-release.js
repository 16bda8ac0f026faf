// The first release, built from its commit, beside stores that use what has come since.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { open } from "@keelstore/node";
import { ROOT } from "../support/workspace.js";
import { run, SCRATCH, scratchFolder } from "./scratch.js";

const FIRST_RELEASE = "93e61f0e1640ba173363a14fdd6ed71e55071f31";

async function buildFirstRelease() {
  const checkout = join(SCRATCH, "first-release");
  await run(SCRATCH, "git", "clone", "--quiet", "--no-checkout", ROOT, checkout);
  await run(checkout, "git", "checkout", "--quiet", FIRST_RELEASE);
  await run(checkout, "npm", "ci", "--ignore-scripts", "--include=dev");
  await run(checkout, "npx", "--no-install", "turbo", "run", "build", "--filter=@keelstore/node");
  return import(pathToFileURL(join(checkout, "packages/node/dist/index.js")));
}

const filesIn = (directory) => readdirSync(directory).map((name) => [name, readFileSync(join(directory, name))]);

export async function firstRelease(context) {
  if (spawnSync("git", ["cat-file", "-e", FIRST_RELEASE], { cwd: ROOT }).status !== 0) {
    return context.skip("this clone lacks the release's commit");
  }
  const first = await buildFirstRelease();
  const directory = scratchFolder("shared");
  const member = open(directory, { shared: true });
  member.map("a").put(1, "one");
  const before = filesIn(directory);
  assert.throws(() => first.open(directory), { code: "STORE_LOCKED" });
  assert.throws(() => first.open(directory, { readOnly: true }), { code: "UNSUPPORTED_FORMAT" });
  assert.deepEqual(filesIn(directory), before);
  member.close();

  const old = first.open(directory);
  assert.throws(() => open(directory, { shared: true }), { code: "STORE_LOCKED" });
  old.map("a").put(2, "two");
  assert.deepEqual(old.check().problems, []);
  old.close();
  const again = open(directory, { shared: true });
  assert.deepEqual([...again.map("a").values()], ["one", "two"]);
  again.close();
}
