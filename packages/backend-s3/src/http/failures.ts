import { type ErrorCode, KeelstoreError, StoreIOError } from "@keelstore/api";
import type { Settings } from "../options.js";
import type { Reply } from "./exchange.js";
import { elementTexts } from "./xml.js";

/** Codes that ask for another try although their status is 4xx. A skewed clock is corrected by the same reply. */
const TRANSIENT_CODES = [
  "RequestTimeout",
  "RequestTimeTooSkewed",
  "IncompleteBody",
  "XAmzContentSHA256Mismatch",
  "BadDigest",
  "SlowDown",
  "RequestLimitExceeded",
  "BandwidthLimitExceeded",
];
/** Throttling has many codes, such as `KMS.ThrottlingException` from the keys of an encrypted bucket. */
const THROTTLED = /Throttl/;
/** 409 is a conditional write that met another write to its key. */
const TRANSIENT_STATUSES = [408, 409, 429];

const EXPIRED_CODES = ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"];

/** The `Code` of an S3 error reply. */
export function errorCodeOf(reply: Reply): string | undefined {
  return reply.status < 300 ? undefined : elementTexts(reply.body.toString(), "Code")[0];
}

/** Whether the same request may succeed later. */
export function isTransient(reply: Reply): boolean {
  if (reply.status >= 500) return reply.status !== 501;
  const code = errorCodeOf(reply) ?? "";
  return TRANSIENT_STATUSES.includes(reply.status) || TRANSIENT_CODES.includes(code) || THROTTLED.test(code);
}

/** Whether other credentials may succeed: these have expired, or have been replaced. */
export function refusesKey(reply: Reply): boolean {
  return [...EXPIRED_CODES, "InvalidAccessKeyId", "SignatureDoesNotMatch"].includes(errorCodeOf(reply) ?? "");
}

/** Whether a PUT was refused for want of a `Content-MD5`. */
export function wantsChecksum(reply: Reply): boolean {
  return reply.status === 400 && /content-?md5|x-amz-checksum|object lock/i.test(reply.body.toString());
}

/**
 * The error for a reply that `request` did not expect. It says which setting is wrong, where the reply tells.
 * `obstacle` is why the credentials could not be renewed.
 */
export function refusal(settings: Settings, request: string, reply: Reply, obstacle?: string): KeelstoreError {
  const code = errorCodeOf(reply);
  const [errorCode, problem] = diagnose(settings, reply, code);
  const message = elementTexts(reply.body.toString(), "Message")[0];
  const detail = [`HTTP ${reply.status}`, code, message].filter(Boolean).join(" ");
  const reason =
    obstacle && refusesKey(reply) ? `; ${quotable(settings, obstacle.replace(`${settings.name}: `, ""))}` : "";
  return new KeelstoreError(
    errorCode,
    `${settings.name}: ${problem} (${request}: ${quotable(settings, detail)})${reason}`,
  );
}

/** The error for a request that got no reply. */
export function unreachable(settings: Settings, request: string, failure: unknown): KeelstoreError {
  const code = failure instanceof Error && "code" in failure ? failure.code : undefined;
  const text = failure instanceof Error ? failure.message || String(code) : String(failure);
  // A copy, because Node's own error can hold raw packets, and so whatever the server echoed.
  const cause = Object.assign(new Error(quotable(settings, text)), { code });
  const problem = `cannot reach the endpoint ${endpointOf(settings)} (${request}: ${cause.message})`;
  return new StoreIOError(`${settings.name}: ${problem}`, { cause });
}

function diagnose(settings: Settings, reply: Reply, code: string | undefined): [ErrorCode, string] {
  const endpoint = endpointOf(settings);
  switch (code) {
    case "NoSuchBucket":
    case "InvalidBucketName":
      return ["NOT_FOUND", `the bucket "${settings.bucket}" does not exist at ${endpoint}`];
    case "InvalidAccessKeyId":
      return ["STORE_ACCESS", `the access key id is not known at ${endpoint}`];
    case "SignatureDoesNotMatch":
      return ["STORE_ACCESS", "the secret access key does not match the access key id"];
    case "InvalidObjectState":
      return [
        "STORE_IO",
        "an object of the store has been archived; restore it, and keep lifecycle rules off the prefix",
      ];
  }
  if (EXPIRED_CODES.includes(code ?? "")) return ["STORE_ACCESS", "the session token is wrong or has expired"];
  if (reply.status === 407) return ["STORE_ACCESS", `a user and a password are needed to reach ${endpoint}`];
  if (reply.status === 501) {
    return ["STORE_IO", `the endpoint ${endpoint} does not support If-Match or If-None-Match on PUT, or this request`];
  }
  if (reply.status === 429) {
    return [
      "STORE_IO",
      `the endpoint ${endpoint} limits the rate of requests; R2 takes one write of a key in a second`,
    ];
  }
  const region = reply.headers["x-amz-bucket-region"] ?? elementTexts(reply.body.toString(), "Region")[0];
  if (typeof region === "string" && region !== settings.region) {
    return ["STORE_IO", `the bucket is in the region "${quotable(settings, region)}", not "${settings.region}"`];
  }
  if (isTransient(reply)) return ["STORE_IO", `the endpoint ${endpoint} keeps failing`];
  if (reply.status >= 300 && reply.status < 400) {
    return ["STORE_IO", `the endpoint ${endpoint} redirects elsewhere; check the endpoint and the region`];
  }
  if (code === undefined) return ["STORE_IO", `the endpoint ${endpoint} does not answer like an S3 server`];
  if (code === "AccessDenied") {
    // Without s3:ListBucket, a missing object is answered as a forbidden one, so a new store fails on its first GET.
    return [
      "STORE_ACCESS",
      "the credentials lack a permission: to get, put or delete under the prefix, or to list the bucket",
    ];
  }
  if (reply.status === 403) return ["STORE_ACCESS", `the endpoint ${endpoint} forbids access to the bucket`];
  return ["STORE_IO", `the endpoint ${endpoint} refused a request`];
}

function endpointOf({ bucketUrl, proxyUrl }: Settings): string {
  return new URL(bucketUrl).origin + (proxyUrl === undefined ? "" : ` through the proxy ${new URL(proxyUrl).origin}`);
}

/** Makes a server's words fit for an error: no credentials, no control characters, and short. */
function quotable({ credentials }: Settings, text: string): string {
  let safe = text;
  for (const secret of [credentials?.sessionToken, credentials?.secretAccessKey, credentials?.accessKeyId]) {
    if (secret) safe = safe.replaceAll(secret, "[hidden]").replaceAll(encodeURIComponent(secret), "[hidden]");
  }
  return safe.replace(/\p{Cc}+/gu, " ").slice(0, 300);
}
