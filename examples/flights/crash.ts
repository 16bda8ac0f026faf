import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { type Database, isKeelstoreError } from "@keelstore/engine";
import { openStore } from "./compose.js";
import { formatCount, printStep, step } from "./report.js";

const WRITING_MS = 250;
const LONGEST_LEASE_MS = 120_000;

/** Each of the writer's commits adds a booking and counts its seat. */
export const bookingsOf = (db: Database) => db.map<number, string>("bookings");
/** Holds the number of bookings under `"sold"`. */
export const seatsOf = (db: Database) => db.map<string, number>("seats");
/** The value of a booking. */
export const passengerOf = (booking: number) => `passenger ${booking}`;

/** Kills a process that is writing to the store, reopens it, and throws unless every acknowledged commit is there. */
export async function crashAndRecover(url: string): Promise<void> {
  const acknowledged = await killWriter(url);
  const { db, milliseconds } = await reopen(url);
  try {
    const bookings = bookingsOf(db);
    for (let booking = 1; booking <= acknowledged; booking++) {
      if (bookings.get(booking) !== passengerOf(booking)) throw new Error(`Commit ${booking} was lost`);
    }
    if (bookings.count() !== seatsOf(db).get("sold")) throw new Error("Part of a commit is visible");
    printStep(
      "reopen",
      milliseconds,
      `all ${formatCount(acknowledged)} acknowledged commits are there, each one whole`,
    );
    step("check", () => {
      const { ok, problems } = db.check();
      if (!ok) throw new Error(`The store is damaged: ${JSON.stringify(problems)}`);
      return "every page, tree and count is sound";
    });
  } finally {
    db.close();
  }
}

/** Returns how many commits the writer acknowledged before it died. */
async function killWriter(url: string): Promise<number> {
  const program = fileURLToPath(new URL("writer.js", import.meta.url));
  const writer = spawn(process.execPath, [program, url], { stdio: ["ignore", "pipe", "inherit"] });
  let acknowledged = 0;
  let start = 0;
  createInterface({ input: writer.stdout }).on("line", (line) => {
    if (acknowledged === 0) {
      start = performance.now();
      setTimeout(() => writer.kill("SIGKILL"), WRITING_MS);
    }
    acknowledged = Number(line);
  });
  const [status] = await once(writer, "close");
  if (!writer.killed) throw new Error(`The writer ended by itself, with status ${status}`);
  printStep(
    "kill",
    performance.now() - start,
    `SIGKILL to a writer after ${formatCount(acknowledged)} durable commits`,
  );
  return acknowledged;
}

/** A file's lock ends with its holder. On object storage it lasts until its lease runs out. */
async function reopen(url: string): Promise<{ db: Database; milliseconds: number }> {
  const deadline = performance.now() + LONGEST_LEASE_MS;
  for (let attempt = 0; ; attempt++) {
    const start = performance.now();
    try {
      return { db: openStore(url), milliseconds: performance.now() - start };
    } catch (error) {
      if (!isKeelstoreError(error, "STORE_LOCKED") || start > deadline) throw error;
      if (attempt === 0) console.log("  waiting for the killed writer's lease to run out");
      await sleep(500);
    }
  }
}
