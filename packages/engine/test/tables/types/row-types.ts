// Compiled against the published declarations by types.test.ts, and never run.
import {
  all,
  and,
  avg,
  cmp,
  col,
  count,
  type Database,
  type DataTable,
  defineTable,
  type JsonValue,
  max,
  not,
  or,
  type PredicateFor,
  type ProcedureContext,
  type RowOf,
  sum,
  type Table,
  TemporaryTable,
} from "@keelstore/engine";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `is<Expected>()(value)` compiles only if the value has exactly that type. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare function rowOf<Row>(table: Iterable<Row>): Row;
declare const db: Database;

const Flights = defineTable("flights", {
  columns: { id: "integer", origin: "text", destination: "text", delay: "integer?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["origin", "delay"], unique: false }],
});
const flights = db.table(Flights);
const airports = db.table(defineTable("airports", { columns: { iata: "text", state: "text" }, primaryKey: ["iata"] }));
type Flight = { id: number; origin: string; destination: string; delay: number | null };

// The check itself can fail.
// @ts-expect-error
is<{ id: number }>()(rowOf(flights));

// Definitions.
is<Flight | undefined>()(flights.get(7));
is<Flight[]>()(flights.toArray());
const kinds = new TemporaryTable(
  defineTable("kinds", {
    columns: [
      ["2020", "real"],
      ["g", "bigint"],
      ["f", "boolean?"],
      ["d", "date"],
      ["x", "blob"],
      ["j", "json?"],
    ],
    primaryKey: ["g", "d"],
  }),
);
is<{ "2020": number; g: bigint; f: boolean | null; d: Date; x: Uint8Array; j: JsonValue }>()(rowOf(kinds));
kinds.get([1n, new Date()]);
// @ts-expect-error
kinds.get([1n]);
// @ts-expect-error
defineTable("t", { columns: { a: "int" } });
// @ts-expect-error
defineTable("t", { columns: { a: "text" }, primaryKey: ["b"] });
// @ts-expect-error
defineTable("t", { columns: { a: "text" }, indexes: [{ columns: ["b"] }] });

// Writes.
is<number>()(flights.insert({ origin: "SFO", destination: "OAK" }));
flights.insertMany(flights.where("delay", ">", 0));
flights.update(7, ({ delay }) => ({ delay: (delay ?? 0) + 1 }));
// @ts-expect-error
flights.insert({ origin: "SFO" });
// @ts-expect-error
flights.insert({ origin: "SFO", destination: "OAK", dealy: 3 });
// @ts-expect-error
airports.insert({ state: "CA" });
// @ts-expect-error
flights.update(7, { origin: null });
// @ts-expect-error
flights.get("7");
is<{ iata: string; state: string; open: boolean }>()(rowOf(airports.addColumn("open", "boolean", true)));
is<{ iata: string }>()(rowOf(airports.dropColumn("state")));

// Predicates.
flights.where("flights.delay", "between", [1, 2n]).where("origin", "in", airports.select("iata"));
flights.where(and(cmp("origin", "!=", col("destination")), cmp("delay", ">=", all(flights.select("delay")))));
const late = or(cmp("delay", ">", 30), cmp("origin", "matches", /^S/), cmp("origin", "in", ["SFO", "OAK"]));
flights.where(late).where(not(late));
const wanted: PredicateFor<typeof flights>[] = [late, cmp("id", "<", 9)];
flights.where(and(...wanted));
// @ts-expect-error
airports.where(late);
// @ts-expect-error
flights.where("dealy", ">", 30);
// @ts-expect-error
flights.where("delay", ">", "30");
// @ts-expect-error
flights.where("delay", "like", "3%");
// @ts-expect-error
flights.where("origin", "in", [1]);
// @ts-expect-error
flights.where(or(cmp("delay", ">", 30), not(cmp("dealy", "is", null))));
// @ts-expect-error
flights.where(cmp("delay", ">", "30"));
// @ts-expect-error
flights.where("origin", "=", col("target"));
// @ts-expect-error
flights.orderBy(["origin", ["dealy", "desc"]]);

// Selection, grouping and computed columns.
is<{ id: number; delay: number | null }>()(rowOf(flights.select("id", "flights.delay")));
// @ts-expect-error
flights.select("id").where("delay", ">", 0);
is<{ origin: string; n: number; late: number | null; last: string; ids: number }>()(
  rowOf(flights.groupBy(["origin"], { n: count(), late: avg("delay"), last: max("destination"), ids: sum("id") })),
);
is<{ n: number; ids: number | null }>()(rowOf(flights.groupBy([], { n: count("delay"), ids: sum("id") })));
// @ts-expect-error
flights.groupBy(["origin"], { total: sum("destination") });
// @ts-expect-error
flights.groupBy(["origin"], { late: avg("dealy") });
is<{ id: number; odd: boolean }>()(rowOf(flights.select("id").withColumn("odd", "boolean", ({ id }) => id % 2 === 1)));
// @ts-expect-error
flights.withColumn("odd", "boolean", ({ id }) => id % 2);
is<Map<string, number | null>>()(flights.toMap("origin", "delay"));
is<number | null>()(flights.getCellContents("delay", 0));

// Joins.
const ids = flights.select("id", "origin");
type Pair<Left, Right> = { id: number | Left; origin: string | Left; iata: string | Right; state: string | Right };
is<Pair<never, never>>()(rowOf(ids.join(airports, "origin", "iata")));
is<Pair<never, null>>()(rowOf(ids.leftJoin(airports, ["origin"], ["airports.iata"])));
is<Pair<null, never>>()(rowOf(ids.rightJoin(airports, cmp("origin", "<", col("iata")))));
is<Pair<null, null>>()(rowOf(ids.fullJoin(airports, (row) => row.origin.startsWith(row.state))));
is<Flight>()(rowOf(flights.naturalJoin(ids)));
const twice = ids.join(airports, "origin", "iata").leftJoin(airports.as("to"), "origin", "iata");
is<{ id: number; "airports.state": string; "to.state": string | null }>()(
  rowOf(twice.select("flights.id", "airports.state", "to.state")),
);
// @ts-expect-error
twice.select("state");
// @ts-expect-error
ids.join(airports, "origin", "code");
// @ts-expect-error
ids.join(airports, cmp("origin", "=", col("code")));

// Set operations.
is<{ id: number | null }>()(rowOf(flights.select("id").union(flights.select("delay"))));
is<Flight>()(rowOf(flights.unionAll(flights).except(flights)));

// The whole chain.
is<{ state: string; n: number }[]>()(
  flights
    .where("origin", "in", ["SFO", "OAK"])
    .where(or(cmp("delay", ">", 30), not(cmp("delay", "is not", null))))
    .join(airports, "destination", "iata")
    .groupBy(["state"], { n: count(), late: avg("delay") })
    .orderBy("n", "desc")
    .limit(5)
    .select("state", "n")
    .toArray(),
);

// Untyped tables take any name.
const untyped = db.table("flights");
is<DataTable>()(untyped);
untyped.insert({ anything: 1 });
untyped.get([1, "a"]);
untyped
  .where("a", "like", "b")
  .where(late)
  .join(airports, "c", "iata")
  .groupBy(["d"], { n: sum("e") })
  .orderBy("n");
is<unknown>()(rowOf(untyped).anything);
export const anyTables: Table[] = [flights.untyped(), twice.untyped(), kinds.untyped(), untyped];
export const named: Table<RowOf<typeof Flights>, "flights">[] = [flights, flights.where(late)];
is<DataTable<Flight, "flights", readonly ["id"]>>()(flights);
is<number>()(db.table(defineTable("log", { columns: { line: "text" } })).insert({ line: "" }));
is<{ origin: string }>()(rowOf(flights.groupBy(["origin"])));
// @ts-expect-error
export const mistaken: Table<{ iata: string }, "flights"> = flights;
is<number>()(flights.copyTo(db.begin()).insert({ origin: "SFO", destination: "OAK" }));

export function procedure({ transaction }: ProcedureContext): number {
  // @ts-expect-error
  transaction.commit();
  return transaction.table(Flights).count();
}
