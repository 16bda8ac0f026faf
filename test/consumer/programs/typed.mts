import { createContainer, type Database, defineTable, open, Tokens } from "keelstore";

const Cities = defineTable("cities", { columns: { name: "text", people: "integer" }, primaryKey: ["name"] });

const container = createContainer();
container.register(Tokens.Logger, { useValue: console });
using db = open("memory:", { container });

const cities = db.table(Cities);
cities.insert({ name: "Oslo", people: 717_710 });
db.map<string, number>("numbers").put("one", 1);

using past = db.snapshot();
const name: string | undefined = cities.where("people", ">", 0).first()?.name;
const one: number | undefined = past.map<string, number>("numbers").get("one");
console.log(`${name} ${one}`);

/** Never called. These would compile if the declarations had decayed to `any`. */
export function mistakes(database: Database): void {
  // @ts-expect-error A misspelt column.
  cities.where("poeple", ">", 0);
  // @ts-expect-error An async callback.
  database.transaction(async () => {});
  // @ts-expect-error Node's stream, which has no such method.
  database.getDataFile("file").getInputStream().missing();
}
