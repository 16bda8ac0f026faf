import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { inspect } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { S3Client } from "../src/http/s3-client.js";
import { proxyUrl } from "../src/proxy-url.js";
import { CREDENTIALS, MockS3 } from "./support/mock-s3.js";
import { environmentFor, pathOf, runNode } from "./support/programs.js";
import { errorLike, filled, MIB, settingsFor } from "./support/volumes.js";

const PROXY = "http://127.0.0.1:9";
const ON = { NODE_USE_ENV_PROXY: "1" };
// This only works out a route, and sends nothing.
const routeOf = (url, env, flags = []) => proxyUrl("store", new URL(url), env, flags);

test.each([
  [{}, [], undefined],
  [ON, [], PROXY],
  [{}, ["--use-env-proxy"], PROXY],
  [{ NODE_OPTIONS: "--no-warnings --use-env-proxy" }, [], PROXY],
  [ON, ["--no-use-env-proxy"], undefined],
  [{ ...ON, https_proxy: "http://127.0.0.1:8" }, [], "http://127.0.0.1:8"],
  [{ ...ON, HTTPS_PROXY: "", HTTP_PROXY: PROXY }, [], undefined],
])("with the variables %j and the flags %j, the proxy is %s", (env, flags, expected) => {
  expect(routeOf("https://s3.example", { HTTPS_PROXY: PROXY, ...env }, flags)).toBe(expected);
});

test.each([
  ["*", "http://a.example", true],
  ["other, A.example", "http://a.example", true],
  [".example", "http://a.example", true],
  ["*.example", "http://b.a.example", true],
  ["ample", "http://a.example", false],
  ["a.example:80", "http://a.example", true],
  ["a.example:81", "http://a.example", false],
  ["127.0.0.1-127.0.1.0", "http://127.0.0.20", true],
  ["127.0.0.1-127.0.0.9", "http://127.0.0.20", false],
  ["::1", "http://[::1]:9000", true],
])("NO_PROXY=%s covers %s: %s", (NO_PROXY, url, isCovered) => {
  expect(routeOf(url, { ...ON, HTTP_PROXY: PROXY, NO_PROXY })).toBe(isCovered ? undefined : PROXY);
});

test("follows the global agent of the endpoint's protocol", () => {
  https.globalAgent.options.proxyEnv = { HTTPS_PROXY: PROXY };
  onTestFinished(() => delete https.globalAgent.options.proxyEnv);
  expect([routeOf("https://a.example", {}), routeOf("http://a.example", {})]).toEqual([PROXY, undefined]);
});

test("refuses a proxy that is no HTTP URL, without quoting it", () => {
  const env = { ...ON, HTTPS_PROXY: "socks://me:hunter2@127.0.0.1:9" };
  expect(() => routeOf("https://a.example", env)).toThrow(/^store: HTTPS_PROXY must be a URL(?!.*hunter2)/);
});

/** A proxy that relays to the mock and nowhere else, and refuses every tunnel. */
async function startProxy(mock) {
  const seen = [];
  const server = http.createServer((incoming, response) => {
    const { method, url, headers } = incoming;
    seen.push({ url, user: headers["proxy-authorization"] });
    const relayed = http.request(mock.endpoint + url.slice(mock.endpoint.length), { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(relayed.on("error", () => response.destroy()));
  });
  server.on("connect", ({ url }, socket) => {
    seen.push({ url });
    socket.on("error", () => {}).end("HTTP/1.1 407 Who are you\r\ncontent-length: 0\r\n\r\n");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { seen, url: `http://me:hunter2@127.0.0.1:${server.address().port}` };
}

test("a program's requests all go through the proxy, and so does a body of many parts", async () => {
  const mock = await MockS3.start();
  const { seen, url } = await startProxy(mock);
  const env = { ...environmentFor(mock.endpoint, CREDENTIALS), ...ON, HTTP_PROXY: url };
  expect(await runNode([pathOf("programs/write-and-leave.js", import.meta.url)], env)).toBe("1");
  await new S3Client(settingsFor(mock, {}, env)).put("key", filled(MIB, "parts"));
  expect(mock.objects.get("store/key").equals(filled(MIB, "parts"))).toBe(true);
  const user = `Basic ${btoa("me:hunter2")}`;
  const sorted = (requests) => requests.map((request) => JSON.stringify(request)).sort();
  expect(sorted(seen)).toEqual(sorted(mock.requests.map((request) => ({ url: mock.endpoint + request.url, user }))));
});

test("asks the proxy for a tunnel to an https endpoint, and names it without its password", async () => {
  const mock = await MockS3.start();
  const { seen, url } = await startProxy(mock);
  const endpoint = mock.endpoint.replace("http", "https");
  const error = await new S3Client(settingsFor({ endpoint }, {}, { ...ON, HTTPS_PROXY: url })).get("key").catch(Object);
  expect(seen).toEqual([{ url: new URL(endpoint).host }]);
  expect(error).toMatchObject(errorLike("STORE_ACCESS", /password .* through the proxy http:\/\/127/));
  expect(inspect(error)).not.toContain("hunter2");
});
