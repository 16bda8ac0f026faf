// Loads real airports and flights into each local backend, asks questions, and survives a killed writer.
// Given a URL such as s3://bucket/prefix, it does so on that backend alone, in a new store that it leaves there.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isKeelstoreError } from "@keelstore/engine";
import { takeBookings } from "./bookings.js";
import { openStore } from "./compose.js";
import { crashAndRecover } from "./crash.js";
import { readAirports, readFlights, SOURCES } from "./datasets.js";
import { askMaps, loadMaps } from "./maps.js";
import { askTables, explainTables, loadTables } from "./relational.js";

const airports = readAirports();
const flights = readFlights();
let plan = "";

async function runOn(url: string, title?: string): Promise<void> {
  const db = openStore(url, { errorIfExists: true });
  try {
    console.log(`\n${title ?? db.name}`);
    loadMaps(db, airports, flights);
    askMaps(db);
    loadTables(db, airports);
    askTables(db);
    await takeBookings(db);
    plan = explainTables(db);
  } finally {
    db.close();
  }
  if (!/^memory:/i.test(url)) await crashAndRecover(url);
}

async function runOnLocalBackends(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), "keelstore-flights-"));
  const urlOf = (scheme: string) => `${scheme}:${encodeURIComponent(join(directory, scheme))}`;
  try {
    await runOn(urlOf("file"), "file backend");
    await runOn(urlOf("mapped"), "mapped backend");
    await runOn("memory:", "memory backend");
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

const [url, ...extra] = process.argv.slice(2);
if (extra.length > 0 || url?.startsWith("-")) {
  console.error(
    "Usage: npm start [-- URL]\nURL is where to make a new store: ./data, mapped:./data or s3://bucket/prefix",
  );
  process.exit(2);
}
try {
  console.log("Keelstore: airports and flights");
  await (url === undefined ? runOnLocalBackends() : runOn(url));
  console.log(`\n${plan}\n\n${SOURCES}`);
} catch (error) {
  if (!isKeelstoreError(error)) throw error;
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
}
