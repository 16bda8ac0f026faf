export type { S3Credentials, S3CredentialsProvider } from "./credentials/credentials.js";
export type { S3BackendOptions } from "./options.js";
export { type S3Backend, s3Backend } from "./s3-backend.js";
export { s3Plugin } from "./s3-plugin.js";
