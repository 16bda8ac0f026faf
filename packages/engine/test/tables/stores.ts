import { expect } from "vitest";
import { defineTable } from "../../src/index.js";
import { Random } from "../support/random.js";
import { openChecked } from "../support/stores.js";

/** A database in memory that must pass `check()` after the test. */
export const openStore = (options) => openChecked(undefined, options);

/** Matches an error with this code whose message holds all of `parts`. */
export const refusal = (code, ...parts) =>
  expect.objectContaining({
    code,
    message: expect.toSatisfy(
      (message) => parts.every((part) => message.includes(part)),
      `holds ${parts.join(" and ")}`,
    ),
  });

export const Flights = defineTable("flights", {
  columns: { id: "integer", origin: "text", destination: "text", delay: "integer?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["origin", "delay"], unique: false }],
});

export const Airports = defineTable("airports", { columns: { iata: "text", state: "text?" }, primaryKey: ["iata"] });

export const CODES = ["ATL", "BOS", "DEN", "JFK", "LAX", "OAK", "ORD", "PHX", "SEA", "SFO"];

/** Flights without ids, the same each time. */
export function someFlights(count) {
  const random = new Random(count);
  return Array.from({ length: count }, () => ({
    origin: random.pick(CODES),
    destination: random.pick(CODES),
    delay: random.chance(0.1) ? null : random.below(100),
  }));
}
