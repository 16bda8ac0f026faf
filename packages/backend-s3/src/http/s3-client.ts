import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import type { AccessKey } from "../credentials/credentials.js";
import { type AskForCredentials, Keyring } from "../credentials/keyring.js";
import type { Settings } from "../options.js";
import { agentFor } from "./agents.js";
import { Attempts } from "./attempts.js";
import { exchange, type Reply } from "./exchange.js";
import { errorCodeOf, isTransient, refusal, refusesKey, unreachable, wantsChecksum } from "./failures.js";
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

/** A reply, with the key that its request was signed with, which an error must not show. */
interface SignedReply extends Reply {
  readonly key: AccessKey;
}

/** The S3 calls that a store needs, on keys under its prefix. Each is signed, timed and retried. */
export class S3Client {
  readonly clock = new ServerClock();
  readonly settings: Settings;
  readonly #keyring: Keyring;
  /** What is derived from an access key, kept for as long as that key is in use. */
  readonly #signingKeys = new WeakMap<AccessKey, Map<string, ArrayBuffer>>();
  #hasAnswered = false;
  /** Set once the bucket has asked for it, as one with Object Lock does. Elsewhere the signed SHA-256 is enough. */
  #sendsMd5 = false;

  /** `ask` is needed where the settings hold no credentials. */
  constructor(settings: Settings, ask?: AskForCredentials) {
    this.settings = settings;
    this.#keyring = new Keyring(settings.credentials, ask);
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
    if (reply.status === 412 || isMissing(reply)) return undefined;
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

  async #send(request: S3Request): Promise<SignedReply> {
    const attempts = new Attempts(this.settings, request.body);
    for (;;) {
      const key = await this.#keyring.key();
      const withMd5 = this.#sendsMd5;
      let reply: SignedReply;
      try {
        reply = { ...(await this.#attempt(request, key, withMd5, attempts.timeoutMs)), key };
      } catch (failure) {
        request.onDoubt?.();
        if (await attempts.afterFailure(failure, this.#hasAnswered)) continue;
        throw unreachable({ ...this.settings, credentials: key }, describe(request), failure);
      }
      if (request.body !== undefined && !withMd5 && wantsChecksum(reply)) {
        this.#sendsMd5 = true;
        continue;
      }
      if (isTransient(reply)) request.onDoubt?.();
      else if (!(refusesKey(reply) && this.#keyring.refuse(key))) return reply;
      if (!(await attempts.afterReply(reply.status))) return reply;
    }
  }

  async #attempt(request: S3Request, credentials: AccessKey, withMd5: boolean, timeoutMs: number): Promise<Reply> {
    const { method, key, query = {}, headers, body } = request;
    const { bucketUrl, proxyUrl, prefix, region } = this.settings;
    const md5 = withMd5 && body !== undefined ? { "content-md5": createHash("md5").update(body).digest("base64") } : {};
    const cache = this.#signingKeys.get(credentials) ?? new Map<string, ArrayBuffer>();
    this.#signingKeys.set(credentials, cache);
    const path = key === undefined ? "" : (prefix + key).split("/").map(uriEncode).join("/");
    const search = Object.entries(query).map(([name, value]) => `${name}=${uriEncode(value)}`);
    const payloadHash = createHash("sha256").update(body ?? "");
    const signed = await new AwsV4Signer({
      ...credentials,
      method,
      url: `${bucketUrl}/${path}${search.length > 0 ? "?" : ""}${search.join("&")}`,
      // With the payload's hash signed, the server refuses a body that was damaged on the way.
      headers: { ...headers, ...md5, "x-amz-content-sha256": payloadHash.digest("hex") },
      service: "s3",
      region,
      cache,
      datetime: new Date(this.clock.now()).toISOString().replace(/[:-]|\.\d+/g, ""),
    }).sign();
    const agent = await agentFor(signed.url, proxyUrl);
    const sentAt = performance.now();
    const reply = await exchange({
      method,
      url: signed.url,
      headers: Object.fromEntries(signed.headers),
      body,
      agent,
      timeoutMs,
    });
    this.#hasAnswered = true;
    this.clock.observe(reply.headers.date, performance.now() - sentAt);
    return reply;
  }

  #etagOf(request: S3Request, reply: SignedReply): string {
    const { etag, "content-type": type } = reply.headers;
    const isWebPage = request.method === "GET" && type?.startsWith("text/html");
    if (reply.status !== 200 || etag === undefined || isWebPage) throw this.#refusal(request, reply);
    return etag;
  }

  #refusal(request: S3Request, reply: SignedReply): Error {
    return refusal({ ...this.settings, credentials: reply.key }, describe(request), reply, this.#keyring.obstacle);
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
