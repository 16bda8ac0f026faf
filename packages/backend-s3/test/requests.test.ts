import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import { expect, test } from "vitest";
import { S3Client } from "../src/http/s3-client.js";
import { CREDENTIALS, failure, MockS3 } from "./support/mock-s3.js";
import { client, errorLike, filled, isCommit, isStored, MANIFEST, settingsFor, store } from "./support/volumes.js";

const any = () => true;

test("signs the body, the token and awkward keys, and follows a paged listing", async () => {
  const mock = await MockS3.start();
  mock.pageSize = 2;
  const prefix = "a b+c/é&<'(*)!%41?#\\";
  const credentials = { ...CREDENTIALS, sessionToken: "token" };
  const s3 = new S3Client(settingsFor(mock, { prefix, region: "eu-north-1", credentials }));
  for (const key of ["f/1", "f/2", "f/3", "f/4", "f/5", "g/6"]) await s3.put(key, Buffer.from(key));
  const pages = [];
  for await (const page of s3.list("f/")) pages.push(page);
  expect(pages).toEqual([["1", "2"], ["3", "4"], ["5"]]);
  expect(String(mock.objects.get(`${prefix}/g/6`))).toBe("g/6");
  expect(mock.requests[0].headers["x-amz-security-token"]).toBe("token");
  expect(mock.requests[0].headers.authorization).toMatch(/\/eu-north-1\/s3\/.*x-amz-security-token/);
});

test("refuses a listing that is cut short without a way to go on", async () => {
  const mock = await MockS3.start();
  mock.intercept = () => ({ status: 200, body: "<IsTruncated>true</IsTruncated>" });
  await expect(new S3Client(settingsFor(mock)).list("f/").next()).rejects.toMatchObject(errorLike("STORE_IO"));
});

test.each([
  ["a 500", () => failure(500, "InternalError")],
  ["SlowDown", () => failure(503, "SlowDown")],
  ["a 429", () => ({ status: 429 })],
  ["a conflict of conditional writes", () => failure(409, "ConditionalRequestConflict")],
  ["RequestTimeout", () => failure(400, "RequestTimeout")],
  ["throttling by the key service", () => failure(400, "KMS.ThrottlingException")],
  ["a body that was damaged on the way", () => failure(400, "XAmzContentSHA256Mismatch")],
  ["a cut connection", () => undefined],
  ["silence", () => new Promise(() => {})],
])("tries again after %s", async (_, fault) => {
  const mock = await MockS3.start();
  mock.once(any, fault);
  await new S3Client(settingsFor(mock, { timeoutMs: 100 })).put("key", filled(3, 1));
  expect(mock.objects.get("store/key")).toEqual(filled(3, 1));
});

test("gives up after maxAttempts, and at once where trying again cannot help", async () => {
  const mock = await MockS3.start();
  const s3 = new S3Client(settingsFor(mock, { maxAttempts: 3 }));
  mock.intercept = () => failure(503, "SlowDown");
  await expect(s3.get("key")).rejects.toMatchObject(errorLike("STORE_IO", /^s3:\/\/bucket\/store: .*503 SlowDown/));
  expect(mock.requests).toHaveLength(3);
  mock.intercept = () => failure(403, "AccessDenied");
  await expect(s3.get("key")).rejects.toMatchObject(errorLike("STORE_ACCESS", /permission/));
  expect(mock.requests).toHaveLength(4);
});

test("follows the server's clock when its own is hours off", async () => {
  const mock = await MockS3.start();
  mock.maxSkewMs = 15 * 60_000;
  mock.aheadMs = -5 * 3600_000;
  await client(mock).lock();
  expect(await (await client(mock).open("lock")).tryLock("shared")).toBe(false);
});

test("cuts the range out itself where a server ignores Range", async () => {
  const mock = await MockS3.start();
  mock.intercept = () => ({ status: 200, body: "abcdef" });
  expect(String(await new S3Client(settingsFor(mock)).getRange("key", 2, 4))).toBe("cd");
});

test.each([
  ["bucket", { bucket: "other" }, undefined, "NOT_FOUND", /bucket "other" does not exist/],
  ["key id", { credentials: { ...CREDENTIALS, accessKeyId: "hunter2" } }, undefined, "STORE_ACCESS", /key id is not/],
  [
    "secret",
    { credentials: { ...CREDENTIALS, secretAccessKey: "hunter2" } },
    undefined,
    "STORE_ACCESS",
    /secret access/,
  ],
  [
    "token",
    { credentials: { ...CREDENTIALS, sessionToken: "hunter2" } },
    failure(400, "ExpiredToken", "hunter2\x1b[2J"),
    "STORE_ACCESS",
    /session token/,
  ],
  ["token that is stale", {}, failure(400, "TokenRefreshRequired"), "STORE_ACCESS", /session token/],
  ["account", {}, failure(403, "AllAccessDisabled"), "STORE_ACCESS", /forbids access .*AllAccessDisabled/],
  ["storage class", {}, failure(403, "InvalidObjectState"), "STORE_IO", /archived/],
  ["region", {}, { status: 301, headers: { "x-amz-bucket-region": "eu-west-2" } }, "STORE_IO", /region "eu-west-2"/],
  ["endpoint that redirects", {}, { status: 307, headers: { location: "/elsewhere" } }, "STORE_IO", /redirects/],
  [
    "endpoint with a plain 404",
    {},
    { status: 404, body: "Not found" },
    "STORE_IO",
    /endpoint .* not answer like an S3/,
  ],
  [
    "endpoint with a web page",
    {},
    { status: 200, headers: { etag: '"1"', "content-type": "text/html" } },
    "STORE_IO",
    /not answer like/,
  ],
])("names a wrong %s, and no credentials", async (_, options, reply, code, message) => {
  const mock = await MockS3.start();
  if (reply) mock.intercept = () => reply;
  const error = await client(mock, options).exists("data").catch(Object);
  expect(error).toMatchObject(errorLike(code, message));
  for (const secret of ["hunter2", "\x1b", ...Object.values(CREDENTIALS)]) expect(inspect(error)).not.toContain(secret);
  expect(mock.requests).toHaveLength(1);
});

test("names an endpoint that does not speak HTTP, after few attempts", async () => {
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    socket.on("error", () => {}).once("data", (request) => socket.end(request));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const error = await client({ endpoint }).exists("data").catch(Object);
  server.close();
  expect(error).toMatchObject(errorLike("STORE_IO", `cannot reach the endpoint ${endpoint}`));
  expect(Object.keys(error.cause)).toEqual(["code"]);
  expect(connections).toBe(3);
});

test.each([
  ["if-none-match", /ignores If-None-Match/],
  ["if-match", /ignores If-Match/],
])("refuses a server that ignores %s, before it writes a manifest", async (header, message) => {
  const mock = await MockS3.start();
  mock.ignores = [header];
  await expect(client(mock).open("lock")).rejects.toMatchObject(errorLike("STORE_IO", message));
  expect(mock.objects.has(MANIFEST)).toBe(false);
});

test("refuses a server that does not implement conditions", async () => {
  const mock = await MockS3.start();
  mock.intercept = ({ headers }, serve) => (headers["if-match"] ? failure(501, "NotImplemented") : serve());
  await expect(client(mock).open("lock")).rejects.toMatchObject(errorLike("STORE_IO", /does not support If-Match/));
});

test("works with a server that matches only bare ETags", async () => {
  const mock = await MockS3.start();
  mock.matchesBareEtagsOnly = true;
  await store(mock, "data", filled(10, 1));
  expect(await isStored(mock, "data", filled(10, 1))).toBe(true);
});

test.each([1, 3])("a sync whose reply is lost succeeds by reading back, with %i attempts", async (maxAttempts) => {
  const mock = await MockS3.start();
  const file = await client(mock, { maxAttempts }).open("data");
  await file.save(filled(10, 1));
  mock.once(isCommit, (_, serve) => void serve());
  await file.save(filled(10, 2));
  expect(await isStored(mock, "data", filled(10, 2))).toBe(true);
});

test("a sync and a lock whose replies are lost succeed although somebody else wrote next", async () => {
  const mock = await MockS3.start();
  const file = await client(mock).open("data");
  await file.save(filled(10, 1));
  const loseReplyThenCreate = (resource) =>
    mock.once(isCommit, async (_, serve) => {
      serve();
      await client(mock).open(resource);
    });
  loseReplyThenCreate("first");
  await file.save(filled(50_000, 2));
  loseReplyThenCreate("second");
  expect(await file.tryLock("exclusive")).toBe(true);
  expect(await isStored(mock, "data", filled(50_000, 2))).toBe(true);
  expect([await client(mock).exists("first"), await client(mock).exists("second")]).toEqual([true, true]);
});

test("a failed sync that lands later finds its objects still there, and cannot undo a newer sync", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", filled(50_000, 1));
  const file = await client(mock, { maxAttempts: 1 }).open("data");
  await file.save(filled(50_000, 2));
  let land = () => ({ status: 0 });
  mock.once(isCommit, (_, serve) => {
    land = serve;
  });
  await expect(file.save(filled(50_000, 3))).rejects.toMatchObject(errorLike("STORE_IO"));
  await file.write(0, filled(50_000, 4));
  await file.setSize(0);
  expect(land().status).toBe(200);
  expect(await isStored(mock, "data", filled(50_000, 3))).toBe(true);
  await file.save(filled(50_000, 5));
  expect(land().status).toBe(412);
  expect(await isStored(mock, "data", filled(50_000, 5))).toBe(true);
});
