import {
  avg,
  count,
  type Database,
  defineTable,
  type ProcedureContext,
  type ProcedureModule,
  type RowOf,
} from "@keelstore/engine";
import { type Airport, readDataset } from "./datasets.js";
import { formatCount, step } from "./report.js";

const Airports = defineTable("airports", {
  columns: { iata: "text", name: "text", state: "text?" },
  primaryKey: ["iata"],
});

const Flights = defineTable("flights", {
  columns: { id: "integer", date: "text", origin: "text", destination: "text", distance: "integer", delay: "integer" },
  primaryKey: ["id"],
  indexes: [{ columns: ["origin", "delay"] }],
});

/** States with fewer flights than this are left out of the ranking. */
const MIN_FLIGHTS = 100;

/** The code behind the stored procedures. A store holds only their names, types and locations. */
export const flightProcedures: ProcedureModule = {
  name: "flights",
  exports: {
    lateFrom: ({ transaction }: ProcedureContext, origin: string, minutes: number): number =>
      transaction.table(Flights).where("origin", "=", origin).where("delay", ">", minutes).count(),
  },
};

/** Loads the airports, and the 20,000 flights that have an origin and a destination, in one durable transaction. */
export function loadTables(db: Database, airportRows: readonly Airport[]): void {
  const flightRows: Omit<RowOf<typeof Flights>, "id">[] = JSON.parse(readDataset("flights-20k.json"));
  step("tables", () =>
    db.transaction(() => {
      const airports = db
        .table(Airports)
        .insertMany(airportRows.map(({ iata, name, state }) => ({ iata, name, state: state === "NA" ? null : state })));
      const flights = db.table(Flights).insertMany(flightRows);
      db.procedures.define("lateFrom", {
        location: "flights.lateFrom",
        params: { origin: "text", minutes: "integer" },
        returns: "integer",
      });
      return `${formatCount(airports)} airports, and ${formatCount(flights)} flights with a route and an index`;
    }),
  );
}

/** Answers a join, an EXCEPT and a stored procedure. */
export function askTables(db: Database): void {
  const airports = db.table(Airports);
  const flights = db.table(Flights);
  step("join", () => {
    const worst = delaysByState(db, []).toArray();
    return `worst mean delay by destination: ${worst.map(({ state, late }) => `${state} ${late.toFixed(1)}`).join(", ")}`;
  });
  step("except", () => {
    const unvisited = airports.select("iata").except(flights.select("destination")).toArray();
    const first = unvisited.slice(0, 4).map(({ iata }) => iata);
    return `airports never flown to: ${formatCount(unvisited.length)} (${first.join(" ")} …)`;
  });
  step("call", () => `flights from SFO over an hour late: ${db.procedures.invoke("lateFrom", ["SFO", 60])}`);
}

/** One query's plan, to print after the steps. */
export function explainTables(db: Database): string {
  const plan = delaysByState(db, ["SFO", "OAK"]).printGraph().replaceAll(/^/gm, "  ");
  return `The plan of that join, for flights from SFO and OAK\n${plan}`;
}

/** The five states with the longest mean delay, over flights from `origins`, or over all if there are none. */
function delaysByState(db: Database, origins: readonly string[]) {
  const flights = db.table(Flights);
  return (origins.length > 0 ? flights.where("origin", "in", origins) : flights)
    .join(db.table(Airports), "destination", "iata")
    .groupBy(["state"], { flights: count(), late: avg("delay") })
    .where("flights", ">=", MIN_FLIGHTS)
    .orderBy("late", "desc")
    .limit(5);
}
