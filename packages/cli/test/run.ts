import { spawn } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, expect } from "vitest";
import { runCommand } from "../src/commands/program.js";
import { shelf } from "./shelf-plugin.js";

export const BIN = fileURLToPath(new URL("../bin/keelstore.js", import.meta.url));

const SHELF = fileURLToPath(new URL("shelf-plugin.ts", import.meta.url));

/** Runs the command in this process. `host` replaces parts of the default host. */
export async function keelstore(args, host = {}) {
  const result = { code: -1, out: "", err: "" };
  result.code = await runCommand(
    ["--cache", "1", ...(args.some((arg) => arg.startsWith("shelf:")) ? ["--plugin", SHELF] : []), ...args],
    {
      stdin: -1,
      terminalWidth: undefined,
      print: (content) => {
        result.out += typeof content === "string" ? content : Buffer.from(content).toString("latin1");
      },
      warn: (text) => {
        result.err += text;
      },
      report: () => {},
      protect: (work) => work(),
      ...host,
    },
  );
  return result;
}

/** Runs a command that must succeed, and returns its standard output. */
export async function output(...args) {
  const { code, out, err } = await keelstore(args);
  expect(code, err).toBe(0);
  return out;
}

/** Runs a command that must fail with one line and no output, and returns that line. */
export async function failure(args, code = 1) {
  const result = await keelstore(args);
  expect(result).toMatchObject({ code, out: "", err: expect.stringMatching(/^keelstore: [^\n]+\n$/) });
  return result.err;
}

/** Starts the built command as a process. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [BIN, ...args], options);
  const seen = { out: "", err: "" };
  for (const [stream, name] of [
    [child.stdout, "out"],
    [child.stderr, "err"],
  ]) {
    stream?.setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
    });
  }
  const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...seen })));
  return { child, ended };
}

/** A folder for one test file, and the ways that tests fill it. */
export function workspace() {
  const root = mkdtempSync(join(tmpdir(), "keelstore-cli-"));
  afterAll(() => {
    rmSync(root, { recursive: true, force: true });
    shelf.clear();
  });
  let count = 0;
  const path = (name = "store") => join(root, `${count++}-${name}`);
  const inMemory = () => `shelf:${path()}`;
  const file = (content, name = "t.csv") => {
    const target = path(name);
    writeFileSync(target, content);
    return target;
  };
  /** Imports `content` as the table `t` of a new store, and reads it back. */
  const load = async (content, { name = "t.csv", flags = [] } = {}) => {
    const store = inMemory();
    const { code, out, err } = await keelstore([
      "import",
      store,
      file(content, name),
      "--table",
      "t",
      "--json",
      ...flags,
    ]);
    expect(code, err).toBe(0);
    const { columns, notes } = JSON.parse(out);
    const json = await output("export", store, "t", "--format", "json");
    const types = columns.map((column) => `${column.name}:${column.type}`).join(" ");
    return { store, types, notes: notes.join("\n"), json, rows: JSON.parse(json) };
  };
  /** The error line of an import that must fail. */
  const refusal = (content, { name = "t.csv", flags = [], code = 1 } = {}) =>
    failure(["import", inMemory(), file(content, name), ...flags], code);
  const piped = async (content, args) => {
    const stdin = openSync(file(content), "r");
    try {
      return await keelstore(args, { stdin });
    } finally {
      closeSync(stdin);
    }
  };
  return { path, inMemory, file, load, refusal, piped };
}
