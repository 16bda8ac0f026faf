import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { assertBackend, assertBackendAsync } from "@keelstore/conformance";
import { createContainer, open, Tokens } from "@keelstore/node";
import { postgresBackend, postgresPlugin } from "keelstore-backend-postgres";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { crashServer } from "./server.js";

const { KEELSTORE_TEST_POSTGRES: url, KEELSTORE_TEST_POSTGRES_FOLDER: folder } = process.env;
if (!/^postgres:\/\/\w+@127\.0\.0\.1:/.test(url)) throw new Error("Run this with `npm run test:postgres`");

const coded = (code, message = /./) => expect.objectContaining({ code, message: expect.stringMatching(message) });
const takeOver = (store) => vi.waitFor(() => open(postgresBackend(url, store)), { timeout: 20_000 });

async function sql(text) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}
const OTHERS = "from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()";

test("has fewer than 150 lines", () => {
  const source = new URL("../src/", import.meta.url);
  const lines = readdirSync(source).flatMap((file) => readFileSync(new URL(file, source), "utf8").split("\n"));
  expect(lines.length).toBeLessThan(150);
});

test("passes the conformance kit, across connections and crashes of the server", async () => {
  const connect = () => postgresBackend(url, "conformance");
  const crash = () => {
    crashServer(folder);
    return connect();
  };
  const report = await assertBackendAsync(connect(), { reconnect: connect, crash, huge: true });
  expect(report.skipped.filter(({ rule }) => rule !== "view")).toEqual([]);
  expect(report.passed).toEqual(
    expect.arrayContaining(["crash-keeps-synced", "crash-ends-lock", "crash-keeps-async-synced", "engine-crash"]),
  );
});

test("keeps the accessors of one connection apart too", () => {
  const report = assertBackend(postgresBackend(url, "one"), { filter: (rule) => /^lock-|opener|read-only/.test(rule) });
  expect(report.passed).toEqual(expect.arrayContaining(["lock-exclusive", "lock-shared", "engine-second-opener"]));
});

test("opens by URL, keeps stores apart, and holds no connection once they are closed", async () => {
  const container = createContainer();
  container.register(Tokens.BackendPlugin, { useValue: postgresPlugin });
  const names = ["orders", "'; drop table keelstore_blocks; --"];
  const openNamed = (store) => open(`${url}?${new URLSearchParams({ store })}`, { container });
  for (const [index, db] of names.map(openNamed).entries()) {
    db.map("m").put("index", index);
    db.close();
  }
  for (const [index, db] of names.map(openNamed).entries()) {
    expect(db.map("m").get("index")).toBe(index);
    db.close();
  }
  await vi.waitFor(async () => expect(await sql(`select ${OTHERS}`)).toEqual([]));
});

test("a writer whose connection is cut commits nothing after another has taken over", async () => {
  const stale = open(postgresBackend(url, "cut"));
  stale.map("m").put("owner", "first");
  expect(() => open(postgresBackend(url, "cut"))).toThrow(coded("STORE_LOCKED"));
  await sql(`select pg_terminate_backend(pid) ${OTHERS}`);
  const successor = await takeOver("cut");
  successor.map("m").put("owner", "second");
  expect(() => stale.map("m").put("stale", 1)).toThrow(coded("STORE_IO", /connection/i));
  successor.close();
  expect(() => stale.map("m").put("stale", 2)).toThrow(coded("STORE_IO"));
  await Promise.allSettled([(async () => stale.close())()]);

  const db = await takeOver("cut");
  expect([...db.map("m").entries()]).toEqual([["owner", "second"]]);
  expect(db.check()).toMatchObject({ ok: true });
  db.close();
});

test("awaited commits outlast a crash of the server, and those that it cuts off are rejected", async () => {
  const db = open(postgresBackend(url, "awaited"));
  const commitMany = (first) =>
    Array.from({ length: 64 }, (_, n) => db.transactionAsync(() => db.map("m").put(first + n, n)));
  await Promise.all(commitMany(0));
  crashServer(folder);
  const late = await Promise.allSettled(commitMany(64));
  expect(late.map(({ reason }) => reason)).toEqual(Array(64).fill(coded("STORE_IO")));
  await Promise.allSettled([db.closeAsync()]);
  const reopened = open(postgresBackend(url, "awaited"));
  expect(reopened.map("m").count()).toBe(64);
  reopened.close();
});

test("a killed writer frees the store, which has every acknowledged commit", async () => {
  const writer = fileURLToPath(new URL("writer.js", import.meta.url));
  const child = spawn(process.execPath, [writer, "killed"], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  let acknowledged = 0;
  createInterface(child.stdout).on("line", (line) => {
    acknowledged = Number(line);
    if (acknowledged === 100) child.kill("SIGKILL");
  });
  await once(child, "close");
  const db = await takeOver("killed");
  expect(acknowledged).toBeGreaterThanOrEqual(100);
  expect([acknowledged, acknowledged + 1]).toContain(db.map("counts").count());
  expect(db.check()).toMatchObject({ ok: true });
  db.close();
});

test("names a wrong password or database, and shows no password", () => {
  const withPassword = url.replace("@", ":hunter2@");
  expect(() => open(postgresBackend(withPassword))).toThrow(coded("STORE_IO", /^(?!.*hunter2).*authentication failed/));
  expect(() => open(postgresBackend(`${url}x`))).toThrow(coded("STORE_IO", /"postgresx" does not exist/));
  expect(() => postgresPlugin.create(withPassword.slice("postgres:".length), new URLSearchParams())).toThrow(
    coded("INVALID_ARGUMENT", /PGPASSWORD/),
  );
});
