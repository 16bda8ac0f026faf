// Appends to a ledger until it has `count` entries or fails. Prints each acknowledged commit, or the error's code.
import { writeSync } from "node:fs";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { gateway } from "../../environment.js";
import { entryOf } from "./ledger.js";

const { count = Number.POSITIVE_INFINITY, ...options } = JSON.parse(process.argv[2]);
const say = (line) => writeSync(1, `${line}\n`);
let db;
try {
  db = open(s3Backend({ ...gateway, ...options }));
  const [entries, totals] = [db.map("entries", { values: "utf8" }), db.map("totals")];
  for (let n = entries.count() + 1; n <= count; n++) {
    db.transaction(() => {
      entries.put(n, entryOf(n));
      totals.put("count", n);
    });
    say(n);
    if (n % 25 === 0) db.compact();
  }
} catch (error) {
  say(error.code);
  process.exitCode = 1;
} finally {
  try {
    db?.close();
  } catch {
    // A store that has failed may fail to close as well.
  }
}
