// The ways in which real servers and networks differ from the plainest S3.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { S3Client } from "../src/http/s3-client.js";
import { failure, MockS3 } from "./support/mock-s3.js";
import {
  client,
  errorLike,
  filled,
  isCommit,
  isData,
  isStored,
  MANIFEST,
  MIB,
  settingsFor,
  store,
} from "./support/volumes.js";

const isProbe = ({ key }) => key.includes("keelstore.probe");

test.each([false, true])("24 readers open at once where each write has a new ETag (bare: %s)", async (isBare) => {
  const mock = await MockS3.start();
  Object.assign(mock, { hasRandomEtags: true, matchesBareEtagsOnly: isBare });
  await store(mock, "lock", filled(1, 1));
  const probe = mock.objects.get("store/keelstore.probe");
  const read = async () => (await client(mock).open("lock", true)).tryLock("shared");
  expect(await Promise.all(Array.from({ length: 24 }, read))).toEqual(Array(24).fill(true));
  expect(mock.objects.get("store/keelstore.probe")).toBe(probe);
});

test("refuses a server that turns down every If-Match, or that ignores it in the only spelling it takes", async () => {
  const mock = await MockS3.start();
  const refusing = (pattern) => (request, serve) =>
    pattern.test(request.headers["if-match"] ?? "") ? failure(412, "PreconditionFailed") : serve();
  mock.intercept = refusing(/./);
  await expect(client(mock).lock()).rejects.toMatchObject(errorLike("STORE_IO", /does not support If-Match/));
  mock.intercept = refusing(/"/);
  mock.ignores = ["if-match"];
  await expect(client(mock).lock()).rejects.toMatchObject(errorLike("STORE_IO", /ignores If-Match/));
});

test("where If-Match passes on a missing key, nobody writes, and readers do not bring a deleted store back", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", filled(10, 1));
  mock.matchesMissingKeys = true;
  const refused = errorLike("STORE_IO", /accepts If-Match on a missing key.*read-only/);
  // Tried again, the test's write finds the object that it made, and fails as it should have at first.
  mock.once(
    ({ key }) => key.includes("probe-"),
    (_, serve) => void serve(),
  );
  await expect(client(mock).open("new")).rejects.toMatchObject(refused);
  await expect(client(mock).delete("data")).rejects.toMatchObject(refused);
  const writer = await client(mock).open("data");
  await expect(writer.tryLock("exclusive")).rejects.toMatchObject(refused);
  await expect(writer.save(filled(10, 2))).rejects.toMatchObject(refused);
  await writer.close();
  expect([...mock.objects.keys()].filter((key) => isProbe({ key }))).toEqual(["store/keelstore.probe"]);

  const reader = await client(mock).open("data", true);
  expect([await reader.tryLock("shared"), await reader.holds(filled(10, 1))]).toEqual([true, true]);
  mock.objects.clear();
  await reader.close();
  expect(mock.objects.has(MANIFEST)).toBe(false);
});

/** All uploads share one link that takes `msPerMib`, and whose buffers hide its progress from the sender. */
function throttle(mock, msPerMib) {
  let busy = Promise.resolve();
  mock.receive = async (incoming) => {
    const body = await buffer(incoming);
    for (let at = 0; at < body.length && !incoming.socket.destroyed; at += MIB / 8) {
      busy = busy.then(() => sleep((Math.min(body.length - at, MIB / 8) / MIB) * msPerMib));
      await busy;
    }
    return body;
  };
}

test.each([
  ["together take longer than the timeout", 8, 120, 400],
  ["each take longer than the timeout", 2, 450, 300],
])("stores uploads that %s", async (_, mebibytes, msPerMib, timeoutMs) => {
  const mock = await MockS3.start();
  const file = await client(mock, { timeoutMs }).open("data");
  throttle(mock, msPerMib);
  await file.save(filled(mebibytes * MIB, "slow"));
  expect(await isStored(mock, "data", filled(mebibytes * MIB, "slow"))).toBe(true);
});

test("a server that falls silent under many uploads is given up on after fewer attempts", async () => {
  const mock = await MockS3.start();
  const s3 = new S3Client(settingsFor(mock, { timeoutMs: 40 }));
  await s3.get("key").catch(() => {});
  mock.intercept = () => new Promise(() => {});
  const uploads = Array.from({ length: 6 }, (_, n) => s3.put(`keelstore.objects/${n}`, filled(MIB, 1)).catch(Object));
  expect(await Promise.all(uploads)).toMatchObject(Array(6).fill(errorLike("STORE_IO", /no reply within/)));
  expect(mock.requests.filter(isData("PUT")).length).toBeLessThan(6 * 4);
});

test.each([
  ["goes on while it moves", 2000, 12 * 2000],
  ["ends if it only trickles", 1, "STORE_IO"],
])("a reply that takes longer than the timeout %s", async (_, partBytes, outcome) => {
  const server = createServer(async (_, response) => {
    response.writeHead(200, { etag: '"1"' });
    for (let part = 0; part < 12 && !response.destroyed; part++) await sleep(50, response.write(filled(partBytes, 1)));
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const found = await new S3Client(settingsFor({ endpoint }, { timeoutMs: 400, maxAttempts: 1 }))
    .get("key")
    .catch(Object);
  expect(found.body?.length ?? found.code).toBe(outcome);
});

test("a bucket with Object Lock gets the checksum that it asks for, without using up an attempt", async () => {
  const mock = await MockS3.start();
  const demand =
    "Content-MD5 OR x-amz-checksum- HTTP header is required for Put Object requests with Object Lock parameters";
  mock.intercept = ({ method, headers, body }, serve) => {
    if (method !== "PUT") return serve();
    if (headers["content-md5"] === undefined) return failure(400, "InvalidRequest", demand);
    return headers["content-md5"] === createHash("md5").update(body).digest("base64")
      ? serve()
      : failure(400, "BadDigest");
  };
  await (await client(mock, { maxAttempts: 1 }).open("data")).save(filled(50_000, 1));
  expect(mock.requests.filter(({ method, headers }) => method === "PUT" && !headers["content-md5"])).toHaveLength(1);
  expect(await isStored(mock, "data", filled(50_000, 1))).toBe(true);
});

test("waits out a limit of one write of a key in a second, and names that limit if it cannot", async () => {
  const mock = await MockS3.start();
  const [patient, hasty] = [
    await client(mock, { maxAttempts: 2 }).open("a"),
    await client(mock, { maxAttempts: 1 }).open("b"),
  ];
  await patient.save(filled(1, 1));
  let isTooSoon = false;
  mock.intercept = (request, serve) => {
    if (!isCommit(request)) return serve();
    if (isTooSoon) return failure(429, "TooManyRequests");
    isTooSoon = true;
    setTimeout(() => {
      isTooSoon = false;
    }, 990);
    return serve();
  };
  await patient.save(filled(1, 2));
  await patient.save(filled(1, 3));
  await expect(hasty.save(filled(1, 1))).rejects.toMatchObject(errorLike("STORE_IO", /limits the rate.*one write/));
  expect(await isStored(mock, "a", filled(1, 3))).toBe(true);
});
