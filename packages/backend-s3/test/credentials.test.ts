import { inspect } from "node:util";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { CredentialSource } from "../src/credentials/source.js";
import { CREDENTIALS } from "./support/mock-s3.js";
import { startServerThread } from "./support/server-thread.js";
import { errorLike } from "./support/volumes.js";

const HOUR = 3600_000;
const numbered = (n, expiration?) => ({ ...CREDENTIALS, sessionToken: `hunter${n}`, expiration });
const thrown = (code, message) => expect.objectContaining(errorLike(code, message));

/** A server that takes only the token `hunterN`, and echoes any other. */
async function serve(credentials, options?) {
  const { endpoint, run } = await startServerThread();
  const accept = (n) =>
    run((mock, token) => {
      mock.intercept = ({ headers: { "x-amz-security-token": given } }, serve) =>
        given === token ? serve() : { status: 400, body: `<Code>ExpiredToken</Code><Message>${given}</Message>` };
    }, `hunter${n}`);
  await accept(1);
  return { accept, backend: s3Backend({ bucket: "bucket", endpoint, credentials, ...options }) };
}

test("a function is called again when the server refuses its credentials, even while the thread is blocked", async () => {
  let calls = 0;
  const { accept, backend } = await serve(() => numbered(++calls));
  const db = open(backend);
  db.map("m").put(1, 1);
  expect(calls).toBe(1);
  await accept(2);
  db.map("m").put(2, 2);
  db.close();
  expect(calls).toBe(2);
});

test("credentials that come by a promise are awaited once, and then renewed before they expire", async () => {
  let calls = 0;
  const { accept, backend } = await serve(async () => {
    await new Promise(setImmediate);
    return ++calls === 1 ? numbered(1, new Date(Date.now() + 1000)) : numbered(2, new Date(Date.now() + HOUR));
  });
  expect(() => open(backend)).toThrow(thrown("STORE_ACCESS", /has not answered yet.*await backend\.ready\(\)/));
  await backend.ready();
  const db = open(backend);
  await vi.waitFor(() => expect(calls).toBe(2), { timeout: 10_000 });
  await accept(2);
  db.map("m").put(1, 1);
  db.close();
  expect(calls).toBe(2);
});

test("names a function's failure as the reason for stale credentials, and shows none of them", async () => {
  let calls = 0;
  const provider = () => {
    if (++calls > 1) throw new Error("the role is gone");
    return numbered(2);
  };
  const { backend } = await serve(provider, { maxAttempts: 2 });
  const error = await (async () => open(backend))().catch(Object);
  expect(error).toMatchObject(errorLike("STORE_ACCESS", /expired.*credentials function failed: the role is gone/));
  expect(inspect([error, backend], { depth: null, showHidden: true })).not.toContain("hunter2");
});

test.each([
  [() => Promise.reject(new Error("no role")), "STORE_ACCESS", /^store: the credentials function failed: no role/],
  [async () => undefined, "INVALID_ARGUMENT", /accessKeyId must/],
  [() => numbered(1, "soon"), "INVALID_ARGUMENT", /expiration must be a Date/],
])("ready() rejects with what is wrong with %s", async (provider, code, message) => {
  await expect(new CredentialSource("store", provider).ready()).rejects.toMatchObject(errorLike(code, message));
});

test("renews five minutes ahead, and keeps the old credentials while it tries again after a failure", async () => {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const minutes = [];
  const source = new CredentialSource("store", async () => {
    minutes.push(Date.now() / 60_000);
    if (minutes.length === 2) throw new Error("throttled");
    return numbered(minutes.length, new Date(Date.now() + HOUR));
  });
  await vi.advanceTimersByTimeAsync(56 * 60_000);
  expect(source.answer({}).key.sessionToken).toBe("hunter1");
  await vi.advanceTimersByTimeAsync(HOUR / 2);
  expect(source.answer({}).key.sessionToken).toBe("hunter3");
  expect(minutes).toEqual([0, 55, 57.5]);
});
