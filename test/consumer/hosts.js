// Frameworks, runtimes, installers and Level's clients, from the registry. Each runs an application from `apps`.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { installed, run, SCRATCH, scratchFolder } from "./scratch.js";
import { LOOPBACK, reachesS3, serve } from "./servers.js";

const EXERCISED = { file: [1, "STORE_LOCKED"], mapped: [1, "STORE_LOCKED"], shared: [2, "STORE_LOCKED"], level: "one" };

const node = (folder, ...args) => run(folder, process.execPath, ...args);

function withApp(project, app) {
  for (const name of ["common", app]) cpSync(new URL(`apps/${name}`, import.meta.url), project, { recursive: true });
  return project;
}

/** A plain opener in another process is refused while a server has the store, and then finds what it counted. */
async function holdsUntilStopped(project, server, store, visits) {
  assert.equal(await node(project, "rival.cjs", store), "STORE_LOCKED");
  await server.stop();
  assert.equal(await node(project, "rival.cjs", store), `opened ${visits}`);
}

/** The edit makes the server run the module again, which opens the store beside the handle that it has dropped. */
async function countsAcrossAnEdit(project, server, file) {
  assert.deepEqual(await server.get("/count"), { edition: "first", visits: 1, plain: "STORE_LOCKED" });
  const path = join(project, file);
  writeFileSync(path, readFileSync(path, "utf8").replace('"first"', '"second"'));
  let requests = 1;
  const answer = await server.get("/count", ({ edition }) => ++requests && edition === "second");
  assert.deepEqual(answer, { edition: "second", visits: requests, plain: "STORE_LOCKED" });
  await holdsUntilStopped(project, server, "data", requests);
}

const NEXT = "node_modules/next/dist/bin/next";
const NEXT_PACKAGES = ["next@16", "react@19", "react-dom@19"];

async function buildsAndMoves(project, context, ...flags) {
  assert.match(await node(project, NEXT, "build", ...flags), /using 3 workers/);
  assert.equal(await node(project, "rival.cjs", "data", "pages"), "opened 30");
  rmSync(join(project, "data"), { recursive: true });

  const moved = join(mkdtempSync(`${project}-moved-`), "standalone");
  renameSync(join(project, ".next/standalone"), moved);
  // A bundle can remember where it was built, and must not find anything there.
  renameSync(project, `${project}-away`);
  const server = await serve(context, moved, () => ["server.js"]);
  assert.deepEqual(await server.get("/count"), { edition: "first", visits: 1, plain: "STORE_LOCKED" });
  const opening = (location) => server.get(`/open?${new URLSearchParams({ location })}`);
  assert.equal(await opening("mapped:./mapped"), "opened");
  await reachesS3(opening);
  renameSync(`${project}-away`, project);
  await holdsUntilStopped(project, server, join(moved, "data"), 1);
}

async function next({ keelstore }, context) {
  const project = withApp(await installed("next", keelstore, ...NEXT_PACKAGES), "next");
  await buildsAndMoves(project, context);
  const server = await serve(context, project, (port) => [NEXT, "dev", "--hostname", LOOPBACK, "--port", port]);
  await countsAcrossAnEdit(project, server, "store.mjs");
}

async function nextExternal({ keelstore }, context) {
  const project = withApp(await installed("next-external", keelstore, ...NEXT_PACKAGES), "next");
  const config = join(project, "next.config.mjs");
  writeFileSync(config, readFileSync(config, "utf8").replace("{", '{ serverExternalPackages: ["keelstore"],'));
  await buildsAndMoves(project, context, "--webpack");
  await buildsAndMoves(project, context);
}

async function vite({ keelstore }, context) {
  const project = withApp(await installed("vite", keelstore, "vite@8"), "vite");
  const argumentsFor = (port) => ["node_modules/vite/bin/vite.js", "--host", LOOPBACK, "--port", port, "--strictPort"];
  await countsAcrossAnEdit(project, await serve(context, project, argumentsFor), "store.mjs");
}

async function jest({ keelstore }) {
  const project = withApp(await installed("jest", keelstore, "jest@30"), "jest");
  // One process, so the second file loads the package and its addons again.
  const report = JSON.parse(await node(project, "node_modules/jest/bin/jest.js", "--runInBand", "--json"));
  assert.deepEqual([report.numPassedTests, report.numTotalTests], [2, 2]);
}

/** Runs the plain program on the runtime that the npm package `spec` installs. */
const onRuntime =
  (spec, ...args) =>
  async ({ keelstore }) => {
    const [name] = spec.split("@");
    const project = withApp(await installed(name, keelstore, spec), "plain");
    const runtime = join(project, "node_modules/.bin", name);
    assert.deepEqual(JSON.parse(await run(project, runtime, ...args, "main.mjs")), EXERCISED);
  };

async function pnpm({ keelstore }, context) {
  const program = join(await installed("pnpm-itself", "pnpm@10"), "node_modules/.bin/pnpm");
  const project = withApp(withApp(scratchFolder("pnpm"), "plain"), "next");
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  await run(project, program, "add", "--store-dir", join(SCRATCH, "pnpm-store"), keelstore, ...NEXT_PACKAGES);
  assert.ok(existsSync(join(project, "node_modules/.pnpm")));
  assert.deepEqual(JSON.parse(await node(project, "main.mjs")), EXERCISED);
  await buildsAndMoves(project, context);
}

async function levelClients({ keelstore }) {
  const clients = ["quadstore@15", "rdf-data-factory@2", "search-index@6", "classic-level@3"];
  const project = withApp(await installed("level-clients", keelstore, ...clients), "level-clients");
  const resultsOn = async (level) => JSON.parse(await node(project, "main.mjs", level));
  const expected = await resultsOn("classic");
  for (const [query, results] of Object.entries(expected)) assert.notEqual(results.length, 0, query);
  assert.deepEqual(await resultsOn("keelstore"), expected);
}

/** Every host, by the name of its test. Each is given the tarballs and the test's context. */
export const HOSTS = {
  "under Next: a build with three workers, its standalone output moved elsewhere, and dev across an edit": next,
  "in Next's standalone output as an external package, with webpack and with Turbopack": nextExternal,
  "under Vite's dev server, across an edit": vite,
  "under Jest as it comes": jest,
  "on Bun": onRuntime("bun@1"),
  "on Deno": onRuntime("deno@2", "run", "--allow-all"),
  "on the oldest Node 22 that it admits": onRuntime("node@22.2.0"),
  "installed by pnpm, and in Next's standalone output from there": pnpm,
  "under quadstore and search-index, with the results of classic-level": levelClients,
};
