import { memoryBackend } from "@keelstore/backend-memory";
import { expect, test } from "vitest";
import { createContainer, open, ProcedureManager, Table, Tokens } from "../../src/index.js";
import { openChecked } from "../support/stores.js";
import { Flights, refusal } from "../tables/stores.js";

function containerWith(modules) {
  const container = createContainer();
  for (const [name, exports] of Object.entries(modules)) {
    container.register(Tokens.ProcedureModule, { useValue: { name, exports } });
  }
  return container;
}

const openWith = (modules, backend = memoryBackend()) => openChecked(backend, { container: containerWith(modules) });
const book = ({ transaction }, origin) => transaction.table(Flights).insert({ origin, destination: "SFO" });
const BOOK = { location: "desk.book", params: { origin: "text" }, returns: "integer", owner: "ops" };

test("procedures are defined, replaced, described, listed and deleted", () => {
  const { procedures } = openWith({});
  expect(procedures).toBeInstanceOf(ProcedureManager);
  procedures.define("book", { location: "old" });
  procedures.define("book", BOOK);
  procedures.define("a b", { location: "m", params: ["real", "date?"] });
  expect([procedures.exists("book"), procedures.exists("other")]).toEqual([true, false]);
  expect(procedures.definition("book")).toEqual({ ...BOOK, name: "book", params: [["origin", "text"]] });
  expect(procedures.signature("book")).toBe("book(origin: text): integer");
  const { table } = procedures;
  expect([table instanceof Table, table.insert]).toEqual([true, undefined]);
  expect(table.where("owner", "is", null).select("name", "signature").toArray()).toEqual([
    { name: "a b", signature: '"a b"(real, date?): void' },
  ]);
  expect(() => table.where("name", "=", "book").delete()).toThrow(refusal("INVALID_ARGUMENT"));
  procedures.delete("book");
  expect(table.count()).toBe(1);
  for (const method of ["delete", "invoke", "signature"]) {
    expect(() => procedures[method]("book")).toThrow(refusal("NOT_FOUND", '"book"'));
  }
});

test.each([
  [undefined, "must be a plain object"],
  [{}, "location"],
  [{ location: "m", param: [] }, '"param"'],
  [{ location: "m", params: ["int"] }, '"int"'],
  [
    {
      location: "m",
      params: [
        ["a", "text"],
        ["a", "text"],
      ],
    },
    '"a"',
  ],
  [{ location: "m", returns: "string" }, '"string"'],
  [{ location: "m", owner: 7 }, "owner"],
])("define refuses %j", (spec, cause) => {
  expect(() => openWith({}).procedures.define("p", spec)).toThrow(refusal("INVALID_ARGUMENT", '"p"', cause));
});

test("definitions are transactional and stored, and opening a store touches no module", () => {
  const backend = memoryBackend();
  const db = openWith({}, backend);
  const [kept, dropped] = [db.begin(), db.begin()];
  kept.procedures.define("book", BOOK);
  dropped.procedures.define("gone", BOOK);
  expect(db.procedures.exists("book")).toBe(false);
  kept.commit();
  dropped.rollback();
  expect(() => db.procedures.invoke("book", ["OAK"])).toThrow(refusal("NOT_FOUND", '"desk"'));
  db.close();

  let touched = 0;
  const desk = Object.defineProperty({}, "book", { enumerable: true, get: () => ++touched && book });
  const { procedures } = openWith({ desk }, backend);
  expect([procedures.table.toArray().map(({ name }) => name), touched]).toEqual([["book"], 0]);
  expect(procedures.invoke("book", ["OAK"])).toBe(1);
});

test("a location resolves only among the own exports of registered modules", () => {
  const named = (text) => () => text;
  const plain = Object.assign(Object.create({ inherited: named("no") }), { invoke: named("a"), f: named("b"), n: 1 });
  const { procedures } = openWith({ plain, "my.module": { invoke: named("c"), f: named("d") } });
  const invoke = (location) => {
    procedures.define("p", { location, returns: "text" });
    return procedures.invoke("p");
  };
  expect(["plain", "plain.f", "my.module", "my.module.f"].map(invoke)).toEqual(["a", "b", "c", "d"]);
  const inPlain = ["inherited", "constructor", "__proto__", "toString", "n", "f.call", ""].map(
    (name) => `plain.${name}`,
  );
  for (const location of [...inPlain, "node:os.hostname", "./module.js", "globalThis.parseInt", "constructor"]) {
    expect(() => invoke(location), location).toThrow(refusal("NOT_FOUND", '"p"'));
  }
  expect(() => open(memoryBackend(), { container: containerWith({ bad: undefined }) })).toThrow(
    refusal("INVALID_ARGUMENT"),
  );
});

test("a function is called as a method of its module", () => {
  const counter = {
    step: 2,
    invoke(_context, from) {
      return from + this.step;
    },
  };
  const { procedures } = openWith({ counter });
  procedures.define("next", { location: "counter", params: ["integer"], returns: "integer" });
  expect(procedures.invoke("next", [1])).toBe(3);
});

test("arguments and results are checked, and a wrong result undoes the writes", () => {
  const db = openWith({ desk: { book, echo: ({ owner }, ...args) => [owner, ...args] } });
  const { procedures } = db;
  procedures.define("echo", { location: "desk.echo", params: ["integer", "text?"], returns: "json", owner: "ada" });
  expect(procedures.invoke("echo", [1])).toEqual(["ada", 1, null]);
  procedures.define("named", { location: "desk.echo", params: { n: "integer", toString: "text?" }, returns: "json" });
  expect(procedures.invoke("named", { toString: "a", n: 1 })).toEqual([null, 1, "a"]);
  expect(procedures.invoke("named", { n: 1 })).toEqual([null, 1, null]);
  for (const [args, cause] of [
    [[], '"$1"'],
    [[1.5], "1.5"],
    [[1, 2], '"$2"'],
    [[1, "a", 3], "cannot take"],
    ["1", "cannot take"],
    [new Map(), "cannot take"],
    [{}, '"$1"'],
    [{ $1: 1, other: 2 }, 'no parameter "other"'],
  ]) {
    expect(() => procedures.invoke("echo", args)).toThrow(refusal("INVALID_ARGUMENT", '"echo"', cause));
  }
  for (const returns of ["text", undefined]) {
    procedures.define("book", { ...BOOK, returns });
    expect(() => procedures.invoke("book", ["OAK"])).toThrow(refusal("INVALID_ARGUMENT", '"book"'));
  }
  expect(db.listTables()).toEqual([]);
});

test("a procedure runs in a savepoint of its caller's transaction", () => {
  const failure = new Error("sold out");
  const overbook = (context) => {
    context.transaction.procedures.invoke("book", ["LAX"]);
    context.transaction.map("log").put("overbooked", true);
    throw failure;
  };
  const db = openWith({ desk: { book, overbook } });
  db.procedures.define("book", BOOK);
  db.procedures.define("overbook", { location: "desk.overbook" });
  const origins = (view) =>
    view
      .table(Flights)
      .toArray()
      .map(({ origin }) => origin);
  const tx = db.begin();
  tx.procedures.invoke("book", ["OAK"]);
  expect(() => tx.procedures.invoke("overbook")).toThrow(failure);
  expect([origins(tx), tx.map("log").count(), db.hasTable("flights")]).toEqual([["OAK"], 0, false]);
  tx.commit();
  expect(() => db.procedures.invoke("overbook")).toThrow(failure);
  expect(origins(db)).toEqual(["OAK"]);
  using past = db.snapshot();
  expect(() => past.procedures.invoke("book", ["JFK"])).toThrow(refusal("STORE_ACCESS"));
});

test("a procedure cannot commit, close, outlive its call, wait or recurse for ever", () => {
  let work = () => {};
  let started = false;
  const later = async () => {
    started = true;
  };
  const db = openWith({ m: { invoke: (context) => work(context), later } });
  const tx = db.begin();
  const flights = tx.table(Flights);
  tx.procedures.define("p", { location: "m" });
  tx.procedures.define("later", { location: "m.later" });
  const attempt = (steps) => () => {
    work = steps;
    tx.procedures.invoke("p");
  };
  const kept = [];
  attempt(({ transaction }) => {
    kept.push(transaction);
  })();
  expect([kept[0].commit, kept[0].rollback, kept[0].close]).toEqual([undefined, undefined, undefined]);
  expect(() => kept[0].listTables()).toThrow(refusal("STORE_CLOSED", '"p"'));
  expect(attempt(() => tx.commit())).toThrow(refusal("INVALID_ARGUMENT", "commit"));
  expect(attempt(() => db.close())).toThrow(refusal("INVALID_ARGUMENT", "close"));
  expect(attempt((context) => Promise.resolve(book(context, "OAK")))).toThrow(
    refusal("INVALID_ARGUMENT", "must finish"),
  );
  expect(attempt(({ transaction }) => transaction.procedures.invoke("p"))).toThrow(refusal("LIMIT"));
  expect(() => tx.procedures.invoke("later")).toThrow(refusal("INVALID_ARGUMENT", "must finish"));
  expect([started, flights.count(), tx.isOpen]).toEqual([false, 0, true]);
  tx.rollback();
});

test("a procedure copies data files onto themselves through its caller's handles", () => {
  const invoke = ({ transaction }) => {
    transaction.getDataFile("b", "w").replicateFrom(db.getDataFile("b"));
    transaction.getDataRange().replicateFrom(db.getDataRange("b", "c"));
  };
  const db = openWith({ copy: { invoke } });
  for (const [byte, key] of ["a", "b", "c"].entries()) db.getDataFile(key, "w").putUint8(byte);
  db.procedures.define("copy", { location: "copy" });
  db.procedures.invoke("copy", []);
  expect([...db.getDataRange()].map((key) => `${key}${db.getDataFile(key).getUint8()}`)).toEqual(["b1", "c2"]);
});
