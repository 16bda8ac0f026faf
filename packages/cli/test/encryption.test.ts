import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "@keelstore/node";
import { afterEach, expect, it, vi } from "vitest";
import { BIN, failure, keelstore, output, workspace } from "./run.js";

const { path, file, piped } = workspace();
const KEY = Buffer.alloc(32, "key\n");
const keyFlags = (content = KEY, flag = "--key-from") => [flag, `file:${file(content, "key")}`];
const holdsText = (store) => readdirSync(store).some((name) => readFileSync(join(store, name)).includes("planted"));

afterEach(() => vi.unstubAllEnvs());

async function encrypted() {
  const store = path();
  await output("put", store, "m", "1", "planted", ...keyFlags());
  return store;
}

it("takes a key from a file or a variable, raw, in hex or in base64", async () => {
  const store = await encrypted();
  vi.stubEnv("STORE_KEY", KEY.toString("base64url"));
  const forms = [KEY, `${KEY.toString("hex")}\n`, KEY.toString("base64")].map((form) => keyFlags(form));
  for (const flags of [...forms, ["--key-from", "env:STORE_KEY"]]) {
    expect(await output("get", store, "m", "1", "--raw", ...flags)).toMatch(/^planted/);
  }
  expect(holdsText(store)).toBe(false);
  expect(await output("info", store, ...keyFlags())).toContain("each, encrypted");
  expect(await failure(["check", store])).toMatch(/encrypted with a key, and none was given; see --key-from/);
  expect(await failure(["put", store, "m", "1", "x", ...keyFlags(Buffer.alloc(32, 1))])).toMatch(/is not it/);
});

it("imports from a pipe, compacts, checks and repairs", async () => {
  const [store, target, flags] = [path(), path(), keyFlags()];
  const rows = Array.from({ length: 9000 }, (_, n) => `${n},planted ${n}\n`).join("");
  expect((await piped(`n,text\n${rows}`, ["import", store, "-", "-t", "t", ...flags])).code).toBe(0);
  for (const command of ["compact", "check"]) await output(command, store, ...flags);
  await output("repair", store, target, ...flags);
  expect(await output("query", target, "t", "-w", "text = 'planted 8999'", "--count", ...flags)).toBe("1\n");
  expect([store, target].map(holdsText)).toEqual([false, false]);
});

it("backup keeps the secret, rekeys, decrypts and encrypts", async () => {
  const [store, same, rekeyed, plain, again] = [await encrypted(), path(), path(), path(), path()];
  vi.stubEnv("PHRASE", "open sesame");
  await output("backup", store, same, ...keyFlags());
  await output("backup", same, rekeyed, ...keyFlags(), "--new-passphrase-from", "env:PHRASE");
  await output("backup", rekeyed, plain, ...keyFlags("open sesame\r\n", "--passphrase-from"), "--decrypt");
  await output("backup", plain, again, ...keyFlags(KEY, "--new-key-from"));
  expect([same, rekeyed, plain, again].map(holdsText)).toEqual([false, false, true, false]);
  expect(await output("get", again, "m", "1", ...keyFlags())).toBe('"planted"\n');
  expect(await failure(["info", plain, ...keyFlags()])).toContain("is not encrypted");
});

it("never takes or shows a secret that is an argument, and creates nothing without a good one", async () => {
  const store = path();
  vi.stubEnv("SHORT", "hunter2".padEnd(32, "x"));
  for (const [flags, code, message] of [
    [["--passphrase-from", "hunter2"], 2, "never the secret itself"],
    [["--passphrase=hunter2"], 2, "unknown option '--passphrase'"],
    [["--passphrase", "hunter2"], 2, "unknown option '--passphrase'"],
    [["--passphrase-from", "env:hunter2"], 1, "is not set"],
    [["--passphrase-from", "file:hunter2"], 1, "no such file"],
    [["--passphrase-from", "prompt"], 2, "needs a terminal"],
    [["--key-from", "env:SHORT"], 1, "must give 32 bytes"],
    [keyFlags("\n", "--passphrase-from"), 1, "not empty"],
    [keyFlags(Buffer.of(255), "--passphrase-from"), 1, "UTF-8"],
    [keyFlags("x".repeat(5000), "--passphrase-from"), 1, "too long"],
    [[...keyFlags(), "--passphrase-from", "prompt"], 2, "cannot go with"],
  ]) {
    const line = await failure(["put", store, "m", "1", "x", ...flags], code);
    expect(line).toContain(message);
    expect(line).not.toContain("hunter2");
  }
  const answers = ["one", "another"];
  const host = { askSecret: () => answers.pop() };
  expect((await keelstore(["put", store, "m", "1", "x", "--passphrase-from", "prompt"], host)).err).toMatch(/differ/);
  await failure(["backup", store, path(), "--decrypt", "--new-key-from", "prompt"], 2);
  expect(existsSync(store)).toBe(false);
});

const hasScript = /util-linux/.test(spawnSync("script", ["--version"], { encoding: "utf8" }).stdout ?? "");

it.runIf(hasScript)("a terminal does not show what is typed, and Ctrl-C at the prompt stops the command", async () => {
  const store = path();
  const typing = async (answers) => {
    const command = `'${process.execPath}' '${BIN}' put '${store}' m 1 x --key-from prompt`;
    const terminal = spawn("script", ["-qec", command, "/dev/null"]);
    let shown = "";
    terminal.stdout.on("data", (text) => {
      shown += text;
      if (/(key|again): $/.test(shown)) terminal.stdin.write(answers.shift());
    });
    const [code] = await once(terminal, "close");
    return { code, shown };
  };
  expect((await typing(["\x03"])).code).toBe(130);
  expect(existsSync(store)).toBe(false);
  const hex = KEY.toString("hex");
  const { code, shown } = await typing([`${hex}\r`, `${hex}x\x7f\r`]);
  expect([code, shown]).toEqual([0, expect.stringMatching(/^New key: \s+The same again: /)]);
  expect(shown).not.toContain(hex.slice(0, 8));
  const db = open(store, { encryption: { key: KEY } });
  expect(db.map("m").get(1)).toBe("x");
  db.close();
});
