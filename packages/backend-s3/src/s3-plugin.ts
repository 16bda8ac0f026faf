import type { BackendPlugin } from "@keelstore/api";
import { invalidOption } from "./invalid-option.js";
import { checkOptionNames, NUMERIC_OPTIONS } from "./options.js";
import { s3Backend } from "./s3-backend.js";

/** Serves `s3://bucket/prefix?region=…&endpoint=…`. Credentials come from the `AWS_*` variables, never from the URL. */
export const s3Plugin: BackendPlugin = {
  scheme: "s3",
  create(location, params) {
    const [, bucket, prefix] = /^\/\/([^/]+)(.*)$/s.exec(location) ?? [];
    if (bucket === undefined) throw invalidOption("S3 backend", "the URL must have the form s3://bucket/prefix");
    if (/[@:]/.test(bucket)) {
      throw invalidOption("S3 backend", "the URL must start with a bucket's name, without credentials or a port");
    }
    checkOptionNames("S3 backend", [...params.keys()], ["region", "endpoint", ...NUMERIC_OPTIONS]);
    const options: Record<string, string | number> = {};
    for (const [key, value] of params) {
      if (NUMERIC_OPTIONS.includes(key)) options[key] = /^\d+$/.test(value) ? Number(value) : Number.NaN;
      else options[key] = value;
    }
    return s3Backend({ ...options, bucket, prefix });
  },
};
