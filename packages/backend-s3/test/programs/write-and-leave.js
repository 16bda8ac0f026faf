// Locks a resource, appends a byte to it, and ends without a sync or a close. Prints the size, or why it failed.
import { s3Backend } from "@keelstore/backend-s3";

const file = s3Backend({ bucket: "bucket", endpoint: process.env.AWS_ENDPOINT_URL }).createStoreDataAccessor("data");
try {
  file.open(false);
  if (!file.tryLock("exclusive")) throw new Error("It is locked");
  const size = file.getSize();
  file.setSize(size + 1);
  file.write(size, Uint8Array.of(7));
  console.log(file.getSize());
} catch (error) {
  console.log(error.code, error.message);
}
