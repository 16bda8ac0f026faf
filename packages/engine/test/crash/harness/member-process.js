// A member of a shared store that commits until it is killed. It prints the number of each commit that has returned.
import { writeSync } from "node:fs";
import { open } from "@keelstore/engine";
import { LOCAL_BACKENDS } from "./local-store.js";
import { ENCRYPTION } from "./secrecy.js";
import { auditBooks, transfer } from "./transfers.js";

const { directory, backend, durability, cacheSize, encrypted } = JSON.parse(process.argv[2]);
const encryption = encrypted ? ENCRYPTION : undefined;
const db = open(LOCAL_BACKENDS[backend](directory), {
  shared: { timeoutMs: 60_000 },
  durability,
  cacheSize,
  encryption,
});
const report = (number) => writeSync(1, `${number}\n`);

for (let round = 0; ; round++) {
  if (round % 3 === 0) report(db.transaction(() => transfer(db)));
  else if (round % 3 === 1) report(await db.transactionAsync(() => transfer(db)));
  else report(await db.retry(transfer, { maxAttempts: 1_000_000 }));
  if (round % 20 === 0) auditBooks(db);
  if (round % 400 === 399) db.compact();
}
