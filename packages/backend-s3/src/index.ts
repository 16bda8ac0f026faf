export type { S3BackendOptions, S3Credentials } from "./options.js";
export { s3Backend } from "./s3-backend.js";
export { s3Plugin } from "./s3-plugin.js";
