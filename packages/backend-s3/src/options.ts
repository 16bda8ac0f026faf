import { bucketUrl, isDirectoryBucket } from "./bucket-url.js";
import {
  type AccessKey,
  checkedKey,
  type S3Credentials,
  type S3CredentialsProvider,
} from "./credentials/credentials.js";
import { invalidOption } from "./invalid-option.js";
import { type Environment, proxyUrl } from "./proxy-url.js";

/** Where a store lives, and how to reach it. */
export interface S3BackendOptions {
  /** A bucket that exists. */
  readonly bucket: string;
  /** The store's folder in the bucket. By default the top. */
  readonly prefix?: string | undefined;
  /** By default `AWS_REGION`, `AWS_DEFAULT_REGION` or `us-east-1`. */
  readonly region?: string | undefined;
  /** The server's URL. By default `AWS_ENDPOINT_URL_S3`, `AWS_ENDPOINT_URL` or the region's Amazon S3. */
  readonly endpoint?: string | URL | undefined;
  /** A key, or a function that renews one. By default `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN`. */
  readonly credentials?: S3Credentials | S3CredentialsProvider | undefined;
  /** How long a lock outlives its holder. 15,000 by default. */
  readonly leaseMs?: number | undefined;
  /** How long an attempt at a request may be silent. 10,000 by default. */
  readonly timeoutMs?: number | undefined;
  /** How many times a request is tried before the call fails. 8 by default. */
  readonly maxAttempts?: number | undefined;
  /** How many objects a call transfers at once. 8 by default. */
  readonly concurrency?: number | undefined;
  /** The bytes of the store that are cached for reading. 32 MiB by default. */
  readonly readCacheSize?: number | undefined;
  /** The unsynced bytes of one resource that are held before they are uploaded. 16 MiB by default. */
  readonly writeBufferSize?: number | undefined;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const LIMITS = {
  leaseMs: { preset: 15_000, min: 500, max: LONGEST_TIMER_MS },
  timeoutMs: { preset: 10_000, min: 1, max: LONGEST_TIMER_MS },
  maxAttempts: { preset: 8, min: 1, max: 1000 },
  concurrency: { preset: 8, min: 1, max: 256 },
  readCacheSize: { preset: 32 << 20, min: 0, max: 2 ** 35 },
  writeBufferSize: { preset: 16 << 20, min: 64 << 10, max: 2 ** 35 },
};
type NumericOption = keyof typeof LIMITS;

/** The options that take a whole number. */
export const NUMERIC_OPTIONS: readonly string[] = Object.keys(LIMITS);
const OTHER_OPTIONS = ["bucket", "prefix", "region", "endpoint", "credentials"];

/** S3 allows keys of 1,024 bytes; the rest is kept for the store's own names. */
const MAX_PREFIX_BYTES = 900;

/** Checked options, with every default filled in. */
export interface Settings extends Readonly<Record<NumericOption, number>> {
  /** `s3://bucket/prefix`. */
  readonly name: string;
  readonly bucket: string;
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  readonly region: string;
  /** Without a final slash. */
  readonly bucketUrl: string;
  readonly proxyUrl: string | undefined;
  /** Absent where a provider gives them. */
  readonly credentials: AccessKey | undefined;
}

/** Refuses a name that is not `known`, or that is given twice. */
export function checkOptionNames(store: string, names: readonly string[], known: readonly string[]): void {
  for (const [at, name] of names.entries()) {
    const quoted = JSON.stringify(name);
    if (!known.includes(name))
      throw invalidOption(store, `unknown option ${quoted}; the options are ${known.join(", ")}`);
    if (names.indexOf(name) < at) throw invalidOption(store, `the option ${quoted} is given more than once`);
  }
}

/** Names a resource in errors. */
export function subjectOf({ name }: Settings, resource: string): string {
  return `${name} (resource "${resource}")`;
}

/** Checks `options` and completes them from `env`, the `flags` given to Node, and the defaults. */
export function resolveSettings(options: S3BackendOptions, env: Environment, flags: readonly string[] = []): Settings {
  const bucket: unknown = options?.bucket;
  if (typeof bucket !== "string" || !/^[A-Za-z0-9][A-Za-z0-9._-]{0,254}$/.test(bucket)) {
    throw invalidOption("S3 backend", "bucket must be a name made of letters, digits, dots, hyphens and underscores");
  }
  const folder = checkedFolder(`s3://${bucket}`, options.prefix ?? "");
  const name = folder === "" ? `s3://${bucket}` : `s3://${bucket}/${folder}`;
  checkOptionNames(name, Object.keys(options), [...OTHER_OPTIONS, ...NUMERIC_OPTIONS]);

  const region = options.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1");
  if (typeof region !== "string" || !/^[\w-]{1,63}$/.test(region)) {
    throw invalidOption(name, 'region must be a name such as "us-east-1"');
  }
  const server = options.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined);
  const endpoint = server === undefined ? undefined : checkedEndpoint(name, server);
  if (isDirectoryBucket(bucket, endpoint)) {
    throw invalidOption(
      name,
      "directory buckets (S3 Express One Zone) are not supported; use a general purpose bucket",
    );
  }
  const url = bucketUrl(bucket, region, endpoint);
  const credentials = options.credentials ?? credentialsIn(name, env);
  const numeric = (key: NumericOption): number => {
    const { preset, min, max } = LIMITS[key];
    const value = options[key] ?? preset;
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw invalidOption(name, `${key} must be a whole number from ${min} to ${max}`);
  };
  return {
    name,
    bucket,
    prefix: folder === "" ? "" : `${folder}/`,
    region,
    bucketUrl: url,
    proxyUrl: proxyUrl(name, new URL(url), env, flags),
    credentials: typeof credentials === "function" ? undefined : checkedKey(name, credentials),
    leaseMs: numeric("leaseMs"),
    timeoutMs: numeric("timeoutMs"),
    maxAttempts: numeric("maxAttempts"),
    concurrency: numeric("concurrency"),
    readCacheSize: numeric("readCacheSize"),
    writeBufferSize: numeric("writeBufferSize"),
  };
}

function checkedFolder(store: string, prefix: unknown): string {
  if (typeof prefix !== "string" || !prefix.isWellFormed() || /\p{Cc}/u.test(prefix)) {
    throw invalidOption(store, "prefix must be text without control characters");
  }
  if (Buffer.byteLength(prefix) > MAX_PREFIX_BYTES) {
    throw invalidOption(store, `prefix must not be longer than ${MAX_PREFIX_BYTES} bytes`);
  }
  const folder = prefix.replace(/^\/+|\/+$/g, "");
  // URL parsers and proxies rewrite such paths, which would send requests to another store's keys.
  if (folder !== "" && folder.split("/").some((part) => /^\.{0,2}$/.test(part))) {
    throw invalidOption(store, 'prefix must not have an empty, "." or ".." part');
  }
  return folder;
}

function checkedEndpoint(store: string, endpoint: unknown): URL {
  const text = endpoint instanceof URL ? endpoint.href : endpoint;
  const url = typeof text === "string" && URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol)) {
    throw invalidOption(store, "endpoint must be a URL that starts with https:// or http://");
  }
  if (url.username || url.password || url.search || url.hash) {
    throw invalidOption(store, "endpoint must not have a user, a password, a query or a fragment");
  }
  return url;
}

function credentialsIn(store: string, env: Environment): S3Credentials {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN };
  throw invalidOption(store, "no credentials: pass them, or set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
}
