import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import type { Settings } from "../options.js";
import { backOff } from "./backoff.js";
import { exchange, type Reply } from "./exchange.js";
import { errorCodeOf, isTransient, refusal, unreachable } from "./failures.js";
import { ServerClock } from "./server-clock.js";
import { elementTexts } from "./xml.js";

/** What must hold for a PUT to take effect. */
export type Condition = { readonly "if-match": string } | { readonly "if-none-match": "*" };

interface S3Request {
  readonly method: "GET" | "PUT" | "DELETE";
  /** Relative to the store's prefix. Without one, the request is to the bucket. */
  readonly key?: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** Called for each attempt that may have taken effect although it did not succeed. */
  readonly onDoubt?: (() => void) | undefined;
}

/** An endpoint that has never answered is more likely wrong than busy, so it gets fewer attempts. */
const ATTEMPTS_AT_FIRST_CONTACT = 3;

/** The S3 calls that a store needs, on keys under its prefix. Each is signed, timed and retried. */
export class S3Client {
  readonly clock = new ServerClock();
  readonly settings: Settings;
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  #hasAnswered = false;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  /** A whole object, or `undefined` if there is none. */
  async get(key: string): Promise<{ body: Buffer; etag: string } | undefined> {
    const request: S3Request = { method: "GET", key };
    const reply = await this.#send(request);
    return isMissing(reply) ? undefined : { body: reply.body, etag: this.#etagOf(request, reply) };
  }

  /** Bytes `start` to `end`, or as many of them as the object has; `undefined` if there is no such object. */
  async getRange(key: string, start: number, end: number): Promise<Buffer | undefined> {
    const request: S3Request = { method: "GET", key, headers: { range: `bytes=${start}-${end - 1}` } };
    const reply = await this.#send(request);
    if (isMissing(reply)) return undefined;
    if (reply.status === 206) return reply.body;
    if (reply.status === 200) return reply.body.subarray(start, end);
    if (reply.status === 416) return Buffer.alloc(0);
    throw this.#refusal(request, reply);
  }

  /** Writes an object and returns its ETag. A retry may repeat the write, so a key must always get the same bytes. */
  async put(key: string, body: Uint8Array): Promise<string> {
    const request: S3Request = { method: "PUT", key, body };
    return this.#etagOf(request, await this.#send(request));
  }

  /**
   * Writes an object if `condition` holds and returns its ETag, or else `undefined`. Once `onDoubt` has been called,
   * neither `undefined` nor a throw proves that nothing was written: the first attempt may be what failed the second.
   */
  async putIf(key: string, body: Uint8Array, condition: Condition, onDoubt?: () => void): Promise<string | undefined> {
    const request: S3Request = { method: "PUT", key, body, headers: condition, onDoubt };
    const reply = await this.#send(request);
    if (reply.status === 412 || reply.status === 501 || isMissing(reply)) return undefined;
    if (reply.status < 300) onDoubt?.();
    return this.#etagOf(request, reply);
  }

  /** Removes an object, if there is one. */
  async delete(key: string): Promise<void> {
    const request: S3Request = { method: "DELETE", key };
    const reply = await this.#send(request);
    if (reply.status >= 300 && !isMissing(reply)) throw this.#refusal(request, reply);
  }

  /** The names that follow `folder` in keys, a page at a time. */
  async *list(folder: string): AsyncGenerator<string[]> {
    const prefix = this.settings.prefix + folder;
    for (let token: string | undefined; ; ) {
      const query = { "list-type": "2", prefix, ...(token === undefined ? {} : { "continuation-token": token }) };
      const request: S3Request = { method: "GET", query };
      const reply = await this.#send(request);
      const xml = reply.body.toString();
      const [truncated] = elementTexts(xml, "IsTruncated");
      const [next] = elementTexts(xml, "NextContinuationToken");
      const stuck = truncated === "true" && (!next || next === token);
      if (reply.status !== 200 || truncated === undefined || stuck) throw this.#refusal(request, reply);
      yield elementTexts(xml, "Key").flatMap((key) => (key.startsWith(prefix) ? [key.slice(prefix.length)] : []));
      if (truncated !== "true") return;
      token = next;
    }
  }

  async #send(request: S3Request): Promise<Reply> {
    const { maxAttempts } = this.settings;
    for (let attempt = 1; ; attempt++) {
      try {
        const reply = await this.#attempt(request);
        if (!isTransient(reply)) return reply;
        request.onDoubt?.();
        if (attempt >= maxAttempts) return reply;
      } catch (failure) {
        request.onDoubt?.();
        if (attempt >= maxAttempts || (!this.#hasAnswered && attempt >= ATTEMPTS_AT_FIRST_CONTACT)) {
          throw unreachable(this.settings, describe(request), failure);
        }
      }
      await backOff(attempt);
    }
  }

  async #attempt({ method, key, query = {}, headers, body }: S3Request): Promise<Reply> {
    const { bucketUrl, prefix, credentials, region, timeoutMs } = this.settings;
    const path = key === undefined ? "" : (prefix + key).split("/").map(uriEncode).join("/");
    const search = Object.entries(query).map(([name, value]) => `${name}=${uriEncode(value)}`);
    const payloadHash = createHash("sha256").update(body ?? "");
    const signed = await new AwsV4Signer({
      ...credentials,
      method,
      url: `${bucketUrl}/${path}${search.length > 0 ? "?" : ""}${search.join("&")}`,
      // With the payload's hash signed, the server refuses a body that was damaged on the way.
      headers: { ...headers, "x-amz-content-sha256": payloadHash.digest("hex") },
      service: "s3",
      region,
      cache: this.#signingKeys,
      datetime: new Date(this.clock.now()).toISOString().replace(/[:-]|\.\d+/g, ""),
    }).sign();
    const sentAt = performance.now();
    const reply = await exchange({
      method,
      url: signed.url,
      headers: Object.fromEntries(signed.headers),
      body,
      timeoutMs,
    });
    this.#hasAnswered = true;
    this.clock.observe(reply.headers.date, performance.now() - sentAt);
    return reply;
  }

  #etagOf(request: S3Request, reply: Reply): string {
    const { etag, "content-type": type } = reply.headers;
    const isWebPage = request.method === "GET" && type?.startsWith("text/html");
    if (reply.status !== 200 || etag === undefined || isWebPage) throw this.#refusal(request, reply);
    return etag;
  }

  #refusal(request: S3Request, reply: Reply): Error {
    return refusal(this.settings, describe(request), reply);
  }
}

/** A 404 without this code is a missing bucket or a wrong endpoint, and must never pass for an empty store. */
function isMissing(reply: Reply): boolean {
  return reply.status === 404 && errorCodeOf(reply) === "NoSuchKey";
}

function describe({ method, key }: S3Request): string {
  return key === undefined ? "listing" : `${method} ${key}`;
}

/** Signature Version 4 leaves only RFC 3986's unreserved characters as they are. */
function uriEncode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
