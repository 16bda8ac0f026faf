// The process that gets killed. It commits bookings for ever, and prints the number of each once it has committed.
import { writeSync } from "node:fs";
import { openStore } from "./compose.js";
import { bookingsOf, passengerOf, seatsOf } from "./crash.js";

const db = openStore(process.argv[2]);
const bookings = bookingsOf(db);
const seats = seatsOf(db);
for (let booking = 1; ; booking++) {
  db.transaction(() => {
    bookings.put(booking, passengerOf(booking));
    seats.put("sold", booking);
  });
  writeSync(1, `${booking}\n`);
}
