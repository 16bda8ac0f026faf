import type { Database } from "@keelstore/engine";
import { printStep } from "./report.js";

const CLIENTS = 64;
const BOOKINGS_EACH = 10;

/** As a server would: many clients each await their own durable write, and share the syncs. */
export async function takeBookings(db: Database): Promise<void> {
  const seats = db.map<number, string>("seats");
  const commitsBefore = db.stats().commits;
  const start = performance.now();
  const client = async (_: unknown, number: number) => {
    for (let booked = 0; booked < BOOKINGS_EACH; booked++) {
      await db.transactionAsync(() => seats.put(seats.count(), `client ${number}`));
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  const commits = db.stats().commits - commitsBefore;
  const outcome = `${CLIENTS} clients awaited ${seats.count()} durable bookings, which shared ${commits} commits`;
  printStep("serve", performance.now() - start, outcome);
}
