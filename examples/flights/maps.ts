import type { Database } from "@keelstore/engine";
import type { Airport, Flight } from "./datasets.js";
import { formatCount, step } from "./report.js";

/** Keys sort element by element, so flights lie in order of distance. The id tells equal distances apart. */
type FlightKey = [distance: number, id: number];

const airportsOf = (db: Database) => db.map<string, Airport>("airports");
const flightsOf = (db: Database) => db.map<FlightKey, Flight>("flights");

/** Loads both data sets in one durable transaction. */
export function loadMaps(db: Database, airportRows: readonly Airport[], flightRows: readonly Flight[]): void {
  const airports = airportsOf(db);
  const flights = flightsOf(db);
  step("load", () => {
    db.transaction(() => {
      for (const airport of airportRows) airports.put(airport.iata, airport);
      for (const [id, flight] of flightRows.entries()) flights.put([flight.distance, id], flight);
    });
    const size = `${(db.stats().usedBytes / 2 ** 20).toFixed(1)} MiB`;
    return `${formatCount(airports.count())} airports and ${formatCount(flights.count())} flights in one commit, ${size}`;
  });
}

/** Answers point, prefix and range questions. */
export function askMaps(db: Database): void {
  const airports = airportsOf(db);
  const flights = flightsOf(db);
  step("point", () => `SFO is ${airports.get("SFO")?.name}`);
  step("prefix", () => `codes that start with SF: ${[...airports.keys({ prefix: "SF" })].join(" ")}`);
  step("prefix", () => `flights of exactly 337 miles: ${summarise(flights.values({ prefix: [337] }))}`);
  step("range", () => `flights of 2,000 miles or more: ${summarise(flights.values({ gte: [2000, 0] }))}`);
  step("count", () => `flights under 500 miles: ${formatCount(flights.count({ lt: [500, 0] }))}`);
  step("scan", () => `all flights: ${summarise(flights.values())}`);
}

function summarise(flights: Iterable<Flight>): string {
  let count = 0;
  let minutes = 0;
  for (const flight of flights) {
    count++;
    minutes += flight.delay;
  }
  return `${formatCount(count)}, on average ${(minutes / count).toFixed(1)} minutes late`;
}
