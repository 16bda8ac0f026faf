// Takes a lock, blocks its thread until its input ends, and closes from an exit handler.
import { readFileSync, writeSync } from "node:fs";
import { s3Backend } from "@keelstore/backend-s3";

const backend = s3Backend({ bucket: "bucket", prefix: "store", endpoint: process.env.AWS_ENDPOINT_URL, leaseMs: 500 });
const file = backend.createStoreDataAccessor("data");
file.open(false);
writeSync(1, `${file.tryLock("exclusive")}\n`);
readFileSync(0);
process.on("exit", () => {
  file.setSize(3);
  file.sync();
  file.close();
});
