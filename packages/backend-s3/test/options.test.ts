import { inspect } from "node:util";
import { s3Backend, s3Plugin } from "@keelstore/backend-s3";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { bucketUrl } from "../src/bucket-url.js";
import { resolveSettings } from "../src/options.js";
import { CREDENTIALS } from "./support/mock-s3.js";

// Nothing here sends a request.
const endpoint = "http://127.0.0.1:9";
const good = { bucket: "bucket", endpoint, credentials: CREDENTIALS };

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

function refusalOf(action) {
  try {
    action();
  } catch (error) {
    expect(error.code).toBe("INVALID_ARGUMENT");
    expect(inspect(error)).not.toContain("hunter2");
    return error.message;
  }
  throw new Error("It was accepted");
}

test.each([
  ["logs", "eu-west-1", undefined, "https://logs.s3.eu-west-1.amazonaws.com"],
  ["my.logs", "us-east-1", undefined, "https://s3.us-east-1.amazonaws.com/my.logs"],
  ["logs", "cn-north-1", undefined, "https://logs.s3.cn-north-1.amazonaws.com.cn"],
  ["logs", "eusc-de-east-1", undefined, "https://logs.s3.eusc-de-east-1.amazonaws.eu"],
  ["logs", "us-isob-east-1", undefined, "https://logs.s3.us-isob-east-1.sc2s.sgov.gov"],
  ["logs", "us-gov-west-1", undefined, "https://logs.s3.us-gov-west-1.amazonaws.com"],
  ["logs", "auto", new URL("http://127.0.0.1:9/s3/"), "http://127.0.0.1:9/s3/logs"],
])("the bucket %s in %s at %s has the URL %s", (bucket, region, server, url) => {
  expect(bucketUrl(bucket, region, server)).toBe(url);
});

test("options come before the AWS_* variables, and the specific variables before the general", () => {
  const env = {
    AWS_ACCESS_KEY_ID: "id",
    AWS_SECRET_ACCESS_KEY: "secret",
    AWS_SESSION_TOKEN: "token",
    AWS_REGION: "one",
    AWS_DEFAULT_REGION: "two",
    AWS_ENDPOINT_URL_S3: "http://127.0.0.1:1",
    AWS_ENDPOINT_URL: "http://127.0.0.1:2",
  };
  expect(resolveSettings({ bucket: "b" }, env)).toMatchObject({
    region: "one",
    bucketUrl: "http://127.0.0.1:1/b",
    credentials: { accessKeyId: "id", secretAccessKey: "secret", sessionToken: "token" },
  });
  expect(resolveSettings({ bucket: "b" }, { ...env, AWS_REGION: "", AWS_ENDPOINT_URL_S3: "" })).toMatchObject({
    region: "two",
    bucketUrl: "http://127.0.0.1:2/b",
  });
  expect(resolveSettings({ ...good, region: "three" }, env)).toMatchObject({
    region: "three",
    bucketUrl: `${endpoint}/bucket`,
    credentials: { ...CREDENTIALS, sessionToken: undefined },
  });
});

test.each([
  [{ bucket: "" }, /bucket must/],
  [{ bucket: "a/b" }, /bucket must/],
  [{ bucket: "logs--use1-az4--x-s3", endpoint: undefined }, /directory buckets .* not supported/],
  [{ prefix: "a/../b" }, /prefix must/],
  [{ prefix: "a//b" }, /prefix must/],
  [{ prefix: "a\n" }, /prefix must/],
  [{ prefix: "\ud800" }, /prefix must/],
  [{ prefix: "é".repeat(451) }, /prefix must not be longer/],
  [{ region: "example.com/" }, /region must/],
  [{ endpoint: "" }, /endpoint must/],
  [{ endpoint: "localhost:9000" }, /endpoint must/],
  [{ endpoint: "http://me:hunter2@127.0.0.1:9" }, /endpoint must not/],
  [{ credentials: undefined }, /no credentials.*AWS_ACCESS_KEY_ID/],
  [{ credentials: { accessKeyId: "id" } }, /secretAccessKey must/],
  [{ credentials: { ...CREDENTIALS, sessionToken: "hunter2\n" } }, /sessionToken must/],
  [{ leaseMs: 10 }, /leaseMs must/],
  [{ timeoutMs: 2 ** 31 }, /timeoutMs must/],
  [{ concurrency: "8" }, /concurrency must/],
  [{ secretAccessKey: "hunter2" }, /unknown option "secretAccessKey"/],
])("refuses the options %j", (options, message) => {
  expect(refusalOf(() => s3Backend({ ...good, ...options }))).toMatch(message);
});

test("the endpoint may be a URL object", () => {
  const options = {
    bucket: "b",
    endpoint: new URL(endpoint),
    credentials: { accessKeyId: "id", secretAccessKey: "key" },
  };
  expect(resolveSettings(options, {}).bucketUrl).toBe(`${endpoint}/b`);
});

test("a factory is remote, is named by its URL and shows no credentials", () => {
  const backend = s3Backend({ ...good, prefix: "/a/b/" });
  expect(backend).toMatchObject({ name: "s3://bucket/a/b", remote: true });
  const shown = inspect([backend, backend.createStoreDataAccessor("data")], { depth: null, showHidden: true });
  for (const secret of Object.values(CREDENTIALS)) expect(shown).not.toContain(secret);
  expect(refusalOf(() => backend.createStoreDataAccessor("a/b"))).toMatch(/resource name/);
});

test("the plugin reads the bucket, the prefix and options from a URL, and refuses credentials there", () => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "id");
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "secret");
  const create = (location, params = {}) => s3Plugin.create(location, new URLSearchParams({ endpoint, ...params }));
  expect(create("//bucket").name).toBe("s3://bucket");
  expect(create("//bucket/a b/c/", { region: "auto", leaseMs: "2000" }).name).toBe("s3://bucket/a b/c");
  expect(refusalOf(() => create("bucket/a"))).toMatch("s3://bucket/prefix");
  expect(refusalOf(() => create("//id:hunter2@bucket/a"))).toMatch(/without credentials/);
  expect(refusalOf(() => create("//id:hunter2/x@bucket/a"))).toMatch(/without credentials/);
  expect(refusalOf(() => create("//bucket", { secretAccessKey: "hunter2" }))).toMatch(/unknown option/);
  const repeated = new URLSearchParams(`endpoint=${endpoint}&region=a&region=b`);
  expect(refusalOf(() => s3Plugin.create("//bucket", repeated))).toMatch(/"region" is given more than once/);
  expect(refusalOf(() => create("//bucket", { readCacheSize: "" }))).toMatch(/readCacheSize must/);
});
