// Commits a counter for ever, and prints each value once it is acknowledged.
import { writeSync } from "node:fs";
import { open } from "@keelstore/node";
import { postgresBackend } from "keelstore-backend-postgres";

const db = open(postgresBackend(process.env.KEELSTORE_TEST_POSTGRES, process.argv[2]));
for (let count = 1; ; count++) {
  db.map("counts").put(count, "x".repeat(1000));
  writeSync(1, `${count}\n`);
}
