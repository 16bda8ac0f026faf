import { spawn } from "node:child_process";
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { progressLine } from "../src/process/progress-bar.js";
import { BIN, failure, keelstore, output, start, workspace } from "./run.js";

const { path, file } = workspace();
const MANY = `id,name\n${Array.from({ length: 3000 }, (_, id) => `${id},${"name".repeat(100)}\n`).join("")}`;
const NODE_PACKAGE = new URL("../../node/dist/index.js", import.meta.url).href;

/** A package, for `import` only, whose backend is the file backend. Under `slow:` it waits for input once the store exists. */
function projectWithPlugin() {
  const project = path("project");
  const folder = join(project, "node_modules", "my-backend");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{"type":"module","exports":{".":{"import":"./main.js"}}}');
  writeFileSync(
    join(folder, "main.js"),
    `import { readSync, writeSync } from "node:fs";
    import { fileBackend } from ${JSON.stringify(NODE_PACKAGE)};
    export const mine = { scheme: "mine", create: (location) => fileBackend(location) };
    export default { scheme: "slow", create(location) {
      const files = fileBackend(location);
      return { name: files.name, createStoreDataAccessor(resource) {
        if (resource === "data" && files.createStoreDataAccessor("header").exists()) {
          writeSync(1, "created");
          readSync(0, Buffer.alloc(1));
        }
        return files.createStoreDataAccessor(resource);
      } };
    } };`,
  );
  return project;
}

describe("the command line", () => {
  it("has a version, and examples in every help", async () => {
    const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
    expect(await output("--version")).toBe(`${version}\n`);
    const commands =
      "import export query get put delete scan files get-file put-file delete-file info drop check repair compact backup";
    for (const command of commands.split(" ")) {
      expect(await output(command, "--help")).toContain(`Examples:\n  keelstore ${command} `);
      expect(await output("--help")).toContain(`\n  ${command} `);
    }
    expect(await keelstore([])).toMatchObject({ code: 2, out: "", err: expect.stringContaining("Usage:") });
  });

  it.each([
    [["improt"], /unknown command.*import/],
    [["export", "s"], /missing required argument 'table'/],
    [["export", "s", "t", "--format", "xml"], /json, ndjson/],
    [["query", "s", "t", "--limit", "-1"], /whole number/],
    [["get", "s", "m", "-5n"], /put -- before it/],
    [["info", "s", "--cache", "0"], /--cache.*MiB from 1/],
    [["import", "s", "f", "--encoding", "klingon"], /windows-1252/],
    [["info", "s", "--bad\x1b\nflag"], /--bad\\x1b\\nflag/],
  ])("refuses %j in one line", async (args, message) => {
    expect(await failure(args, 2)).toMatch(message);
  });

  it("says that a memory: store keeps nothing", async () => {
    expect(await keelstore(["import", "memory:", file("a\n1\n")])).toMatchObject({
      code: 0,
      err: expect.stringContaining("nothing was kept"),
    });
  });

  it("never writes a page over a file of the store", async () => {
    const store = path();
    await output("import", store, file("a\n1\n"));
    const link = path("link.html");
    symlinkSync(join(store, "data"), link);
    for (const page of [join(store, "data"), join(store, "creating"), link]) {
      expect(await failure(["info", store, "--html", page], 2)).toContain("in the store's folder");
    }
    await output("info", store, "--html", join(store, "info.html"));
    await output("check", store);
  });

  it("loads the S3 backend by itself", async () => {
    // The URL is refused by that backend, before any request.
    expect(await failure(["info", "s3://bucket/store?noSuchOption=1"])).toContain("noSuchOption");
  });

  it("names a file or a plugin that is not there", async () => {
    expect(await failure(["import", path(), "missing.csv"])).toBe(
      "keelstore: cannot read missing.csv: no such file or directory\n",
    );
    expect(await failure(["info", path(), "--plugin", "./missing.js"])).toContain(
      "cannot find the plugin ./missing.js",
    );
    expect(await failure(["info", path(), "--plugin", file("exports.x = 1", "p.cjs")])).toContain(
      "exports no BackendPlugin",
    );
    expect(await failure(["info", "other:x"])).toContain('"other"');
  });
});

describe("as a process", () => {
  it("imports from a pipe into a backend from the working directory's packages", async () => {
    const cwd = projectWithPlugin();
    const { child, ended } = start(["import", "mine:./store", "--table", "t", "--plugin", "my-backend"], { cwd });
    child.stdin.end(MANY);
    expect(await ended).toMatchObject({ code: 0, err: "", out: expect.stringContaining("3,000 rows") });
    expect(await output("export", join(cwd, "store"), "t", "-f", "csv")).toBe(MANY);
  });

  it("pipes a data file of any bytes from a store into the same store", async () => {
    const [store, copy] = [path(), path("copy")];
    const bytes = Buffer.from(Array.from({ length: 700_000 }, (_, at) => (at * 7) % 251));
    await output("put-file", store, "a", file(bytes));
    const writer = start(["put-file", store, "b"]);
    const reader = spawn(process.execPath, [BIN, "get-file", store, "a"]);
    reader.stdout.pipe(writer.child.stdin);
    expect(await writer.ended).toMatchObject({ code: 0, err: "" });
    await output("get-file", store, "b", copy);
    expect(readFileSync(copy).equals(bytes)).toBe(true);
  });

  it("is quiet on a closed pipe, and loud on a full disk", async () => {
    const store = path();
    await output("import", store, file(MANY), "-t", "t");
    const { child, ended } = start(["export", store, "t"]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await ended).toMatchObject({ code: 0, err: "" });
    if (!existsSync("/dev/full")) return;
    const full = openSync("/dev/full", "w");
    const result = await start(["info", store], { stdio: ["ignore", full, "pipe"] }).ended;
    closeSync(full);
    expect(result).toMatchObject({ code: 1, err: expect.stringMatching(/^keelstore: cannot write the output.*\n$/) });
  });

  it("removes a new store after Ctrl-C in the middle of an import", async () => {
    const cwd = projectWithPlugin();
    const { child, ended } = start(["import", "slow:./store", file(MANY), "--plugin", "my-backend"], { cwd });
    child.stdout.once("data", () => child.kill("SIGINT"));
    child.stderr.once("data", () => child.stdin.end());
    expect(await ended).toMatchObject({ signal: "SIGINT", err: expect.stringContaining("cleaning up") });
    expect(readdirSync(cwd)).toEqual(["node_modules"]);
  });

  it("runs a first import again after SIGKILL has cut the store's creation short", async () => {
    const cwd = projectWithPlugin();
    const [store, rows] = [join(cwd, "store"), file(MANY)];
    const { child, ended } = start(["import", `slow:${store}`, rows, "--plugin", "my-backend"], { cwd });
    child.stdout.once("data", () => child.kill("SIGKILL"));
    expect(await ended).toMatchObject({ signal: "SIGKILL" });
    expect(await failure(["info", store])).toMatch(/there is no (store|database) here/);
    expect(await output("import", store, rows)).toContain("Imported 3,000 rows into the new table");
  });

  it("ends on a signal while it waits for input, and leaves no temporary file", async () => {
    const folder = path();
    mkdirSync(folder);
    const { child, ended } = start(["import", join(folder, "store"), "-", "-t", "t"], {
      env: { ...process.env, TMPDIR: folder },
    });
    child.stdin.write(MANY, () => child.kill("SIGTERM"));
    child.stdin.on("error", () => {});
    expect(await ended).toMatchObject({ signal: "SIGTERM", err: "" });
    expect(readdirSync(folder)).toEqual([]);
  });
});

it("draws progress within the terminal's width", () => {
  expect(progressLine({ label: "Importing", done: 1, total: 4 }, 30_000, 39)).toBe(
    "Importing ███░░░░░░░░░  25%  1:30 left",
  );
  expect(progressLine({ label: "Checking" }, 61_000, 79)).toMatch(/^Checking ░*███░* 1:01$/);
  expect(progressLine({ label: "Importing", done: 1, total: 2 }, 1000, 14)).toBe("Importing  50%");
});
