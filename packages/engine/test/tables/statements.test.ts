import { expect, onTestFinished, test, vi } from "vitest";
import { defaultLogger } from "../../src/base/default-logger.js";
import { defineTable, TemporaryTable } from "../../src/index.js";
import { openStore, refusal } from "./stores.js";

const Scores = defineTable("scores", {
  columns: { id: "integer", score: "integer?", note: "text?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["score"], unique: true }],
});

function scoresIn(db, count) {
  const scores = db.table(Scores);
  scores.insertMany(Array.from({ length: count }, (_, at) => ({ score: at * 10, note: "kept" })));
  return scores;
}

test.each([1 << 20, 200])("an update's function sees the table as it was, with a budget of %i", (memoryBudget) => {
  const scores = scoresIn(openStore({ memoryBudget }), 40);
  const fromPrevious = ({ id }) => ({ score: scores.get(id - 1)?.score ?? null, note: id % 2 ? undefined : null });
  expect(scores.where("score", ">=", 0).update(fromPrevious)).toBe(40);
  expect(scores.toArray()).toEqual(
    Array.from({ length: 40 }, (_, at) => ({
      id: at + 1,
      score: at ? (at - 1) * 10 : null,
      note: at % 2 ? null : "kept",
    })),
  );
});

test("an update's function gets the columns that its query computes", () => {
  const scores = scoresIn(openStore(), 3);
  const query = scores.select("score").withColumn("label", "text", ({ score }) => `${score} points`);
  query.where("score", ">", 0).update(({ id, label }) => ({ note: `${id}: ${label}` }));
  expect(scores.toArray().map(({ note }) => note)).toEqual(["kept", "2: 10 points", "3: 20 points"]);
});

test("a statement is refused if its filter alters the table", () => {
  const scores = scoresIn(openStore(), 1);
  const altering = scores.filter(() => scores.addColumn("extra", "real?"));
  expect(() => altering.delete()).toThrow(refusal("CONFLICT", "altered"));
  expect(() => altering.update({ score: 1 })).toThrow(refusal("CONFLICT", "altered"));
  expect(scores.toArray()).toEqual([{ id: 1, score: 0, note: "kept" }]);
});

test("a row's inherited getters are read, and its methods are not", () => {
  class Entry {
    get score() {
      return 7;
    }
    note() {}
  }
  const scores = scoresIn(openStore(), 0);
  scores.insert(new Entry());
  scores.update(1, Object.create({ note: "inherited" }));
  expect(scores.toArray()).toEqual([{ id: 1, score: 7, note: "inherited" }]);
  const odd = new TemporaryTable(defineTable("odd", { columns: [["__proto__", "json?"]] }), [new Entry()]);
  expect(Object.values(odd.first())).toEqual([null]);
});

test("ids that open transactions hold are not given again after setUniqueId is rolled back", () => {
  const db = openStore();
  const scores = scoresIn(db, 2);
  const [holder, setter] = [db.begin(), db.begin()];
  const held = holder.table(Scores).nextUniqueId();
  setter.table(Scores).setUniqueId(100);
  setter.rollback();
  expect([held, scores.nextUniqueId()]).toEqual([3, 4]);
  holder.commit();
});

test("a locked table gives the sizes of its locked rows", () => {
  const scores = scoresIn(openStore(), 3);
  const sizes = () => [scores.rowCount, scores.rowSize(1), scores.storedBytes()];
  const before = sizes();
  scores.lockRoot();
  scores.delete(1);
  expect(sizes()).toEqual(before);
  scores.unlockRoot();
});

test("outside is refused if a lock would make it compare positions from two moments", () => {
  const scores = scoresIn(openStore(), 4);
  const high = scores.where("score", ">", 10);
  const low = scores.outside(high);
  high.lockRoot();
  expect(() => low.count()).toThrow(refusal("INVALID_ARGUMENT", "one lock"));
  high.unlockRoot();
  for (const locked of [low, scores]) {
    const before = low.toArray();
    locked.lockRoot();
    scores.delete(before[0].id);
    expect(low.toArray()).toEqual(before);
    locked.unlockRoot();
  }
});

test("a temporary table's listeners hear of each key once and in order, even if one throws or writes", () => {
  const logged = vi.spyOn(defaultLogger, "error").mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const scores = new TemporaryTable(Scores, [{}, {}]);
  const heard = [];
  scores.addListener(({ keys }) => {
    if (keys.length === 1) throw new Error("a listener's fault");
    scores.insert({});
  });
  scores.addListener(({ keys }) => heard.push(keys));
  scores.where("id", ">", 0).update(({ id }) => ({ id: 3 - id }));
  expect(heard).toEqual([[1, 2], [3]]);
  expect(logged).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("a listener's fault"));
});
