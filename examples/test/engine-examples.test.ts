import { JournalledFileStore, LoggingBufferManager, memoryBackend } from "@keelstore/node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PersistentQueue } from "../queue/persistent-queue.js";
import { runExample } from "./run-example.js";

test("the queue hands its jobs to the next session in order, and frees their areas", () => {
  expect(runExample("queue").trim().split("\n")).toEqual([
    "Closing with 3 jobs in 3 areas",
    "Running: resize photo",
    "Running: send invoice",
    "Running: rebuild index",
    "Closing with 0 jobs in 0 areas",
  ]);
});

test("the queue behaves as an array does, across reopenings", () => {
  const steps = fc.array(fc.oneof(fc.uint8Array(), fc.constantFrom("shift", "shift", "reopen")), { size: "medium" });
  const property = fc.property(steps, (script) => {
    const buffers = new LoggingBufferManager({ backend: memoryBackend(), maxPages: 16 });
    const start = () => {
      buffers.start();
      const areas = new JournalledFileStore("jobs", buffers);
      areas.open();
      return new PersistentQueue(areas);
    };
    const model = [];
    let queue = start();
    for (const step of script) {
      if (step === "shift") expect(queue.shift()).toEqual(model.shift());
      else if (step === "reopen") {
        buffers.stop();
        queue = start();
      } else {
        queue.push(step);
        model.push(step);
      }
      expect(queue.length).toBe(model.length);
    }
    buffers.stop();
  });
  fc.assert(property, { numRuns: 10 });
});

test("the replaced page cache reads the same with far fewer misses", () => {
  const runs = [...runExample("page-cache").matchAll(/read 20000000 characters with (\d+) cache misses/g)];
  const [standard, replaced] = runs.map((run) => Number(run[1]));
  expect(replaced).toBeLessThan(standard * 0.7);
});

test("the journal lies on its own backend", () => {
  const output = runExample("separate-journal");
  expect(output).toMatch(/large disk: data, header, lock\n.*fast disk: journal\n/);
  expect(output).toContain("Reopened: 250 bolts");
});

test("concurrent transfers meet conflicts, keep the total and overdraw nobody", () => {
  const output = runExample("bank-transfers");
  const [made, refused, conflicts] = output.match(/(\d+) transfers made, (\d+) refused.*, (\d+) conflicts/).slice(1);
  expect(Number(made) + Number(refused)).toBe(400);
  expect(Number(conflicts)).toBeGreaterThan(0);
  expect(output).toMatch(/^Total before: 2000\n.*\nTotal after: 2000\nLowest balance: \d+\n$/);
});

test("an insert in the middle of a large file moves the rest along, and a cut moves it back", () => {
  const states = [...runExample("large-file").matchAll(/(\d+) bytes, and the middle reads (.*)/g)];
  expect(states.map(([, size, text]) => [Number(size), text])).toEqual([
    [2 ** 25, "89abcdef0123456789abcdef01"],
    [2 ** 25 + 10, "89abcdef[INSERTED]01234567"],
    [2 ** 25, "89abcdef0123456789abcdef01"],
  ]);
});
