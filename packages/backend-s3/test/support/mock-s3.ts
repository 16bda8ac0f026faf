import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { expectedSignature, sha256 } from "./signature.js";

export const CREDENTIALS = { accessKeyId: "MOCKACCESSKEYID", secretAccessKey: "mock/secret+key" };

const xml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("'", "&#39;");

export const failure = (status, code, message = "") => ({
  status,
  body: `<Error><Code>${code}</Code><Message>${xml(message)}</Message></Error>`,
});

/** One bucket, named "bucket", of an S3 server on loopback. */
export class MockS3 {
  objects = new Map();
  requests = [];
  pageSize = 1000;
  /** How far the server's clock is ahead. Raising it makes leases run out without waiting. */
  aheadMs = 0;
  maxSkewMs = Number.POSITIVE_INFINITY;
  /** Condition headers to take no notice of. */
  ignores = [];
  matchesBareEtagsOnly = false;
  /** As under SSE-KMS: the same bytes get a new ETag each time that they are written. */
  hasRandomEtags = false;
  /** As older MinIO does. */
  matchesMissingKeys = false;
  /** The secret of each access key. */
  secrets = new Map([[CREDENTIALS.accessKeyId, CREDENTIALS.secretAccessKey]]);
  /** Reads the body of a request. */
  receive = (incoming) => buffer(incoming);
  #etags = new WeakMap();
  /** Stands between client and server. It returns a reply, or nothing to cut the connection. */
  intercept = (_request, serve) => serve();
  endpoint;

  /** A server that stops with the current test. */
  static async start() {
    const mock = new MockS3();
    const server = createServer((request, response) => mock.#handle(request, response).catch(() => request.destroy()));
    await once(server.listen(0, "127.0.0.1"), "listening");
    mock.endpoint = `http://127.0.0.1:${server.address().port}`;
    onTestFinished(() => server.close().closeAllConnections());
    return mock;
  }

  /** Intercepts only the next request that `matches`. */
  once(matches, intercept) {
    const before = this.intercept;
    let isUsed = false;
    this.intercept = (request, serve) => {
      if (isUsed || !matches(request)) return before(request, serve);
      isUsed = true;
      return intercept(request, serve);
    };
  }

  /** Holds back the next request that `matches`. Resolves when it comes, with a function that lets it through. */
  hold(matches) {
    return new Promise((arrived) => this.once(matches, (_, serve) => new Promise(arrived).then(serve)));
  }

  /** The requests that `action` makes. */
  async during(action) {
    const first = this.requests.length;
    await action();
    return this.requests.slice(first);
  }

  /** The keys of the layers and index nodes. */
  dataKeys() {
    return [...this.objects.keys()].filter((key) => key.includes("keelstore.objects/")).sort();
  }

  async #handle(incoming, response) {
    const { method, url, headers } = incoming;
    const [, bucket, ...path] = decodeURIComponent(url.split("?")[0]).split("/");
    const request = { method, url, headers, bucket, key: path.join("/"), body: await this.receive(incoming) };
    this.requests.push(request);
    const reply = await this.intercept(request, () => this.#refusal(request) ?? this.#serve(request));
    if (reply === undefined) return void response.destroy();
    request.replyBytes = reply.body?.length ?? 0;
    response.writeHead(reply.status, { date: new Date(Date.now() + this.aheadMs).toUTCString(), ...reply.headers });
    response.end(reply.body);
  }

  #refusal(request) {
    const { authorization, "x-amz-date": date, "x-amz-content-sha256": hash } = request.headers;
    const [, keyId, scope, signed, signature] = /Credential=([^/]+)\/(.+), SignedHeaders=(.+), Signature=(.+)/.exec(
      authorization,
    );
    if (!this.secrets.has(keyId)) return failure(403, "InvalidAccessKeyId", `${keyId} is unknown`);
    if (signature !== expectedSignature(request, scope, signed, this.secrets.get(keyId))) {
      return failure(403, "SignatureDoesNotMatch");
    }
    const signedAt = Date.parse(date.replace(/(....)(..)(..)T(..)(..)/, "$1-$2-$3T$4:$5:"));
    if (Math.abs(Date.now() + this.aheadMs - signedAt) > this.maxSkewMs) return failure(403, "RequestTimeTooSkewed");
    if (hash !== sha256(request.body)) return failure(400, "XAmzContentSHA256Mismatch");
    return request.bucket === "bucket" ? undefined : failure(404, "NoSuchBucket");
  }

  #serve({ method, url, headers, key, body }) {
    if (key === "") return this.#list(new URLSearchParams(url.split("?")[1]));
    const stored = this.objects.get(key);
    if (method === "DELETE") {
      this.objects.delete(key);
      return { status: 204 };
    }
    if (method === "PUT") {
      const condition = (name) => (this.ignores.includes(name) ? undefined : headers[name]);
      if (condition("if-none-match") && stored) return failure(412, "PreconditionFailed");
      if (condition("if-match") && (stored || !this.matchesMissingKeys)) {
        if (!stored) return failure(404, "NoSuchKey");
        const etag = this.matchesBareEtagsOnly ? this.#etagOf(stored).slice(1, -1) : this.#etagOf(stored);
        if (condition("if-match") !== etag) return failure(412, "PreconditionFailed");
      }
      this.objects.set(key, body);
      return { status: 200, headers: { etag: this.#etagOf(body) } };
    }
    if (!stored) return failure(404, "NoSuchKey");
    if (!headers.range) return { status: 200, headers: { etag: this.#etagOf(stored) }, body: stored };
    const [first, last] = headers.range.match(/\d+/g).map(Number);
    return first < stored.length
      ? { status: 206, body: stored.subarray(first, last + 1) }
      : failure(416, "InvalidRange");
  }

  #etagOf(body) {
    const seed = this.hasRandomEtags ? randomUUID() : body;
    if (!this.#etags.has(body)) this.#etags.set(body, `"${createHash("md5").update(seed).digest("hex")}"`);
    return this.#etags.get(body);
  }

  #list(query) {
    const after = Buffer.from(query.get("continuation-token")?.slice(3) ?? "", "base64").toString();
    const keys = [...this.objects.keys()].filter((key) => key.startsWith(query.get("prefix")) && key > after).sort();
    const page = keys.slice(0, this.pageSize);
    const more = keys.length > page.length;
    const token = more
      ? `<NextContinuationToken>+&amp;/${Buffer.from(page.at(-1)).toString("base64")}</NextContinuationToken>`
      : "";
    const contents = page.map((key) => `<Contents><Key>${xml(key)}</Key></Contents>`).join("");
    return {
      status: 200,
      body: `<ListBucketResult><IsTruncated>${more}</IsTruncated>${token}${contents}</ListBucketResult>`,
    };
  }
}
