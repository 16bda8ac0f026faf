import { expect, test } from "vitest";
import { runExample } from "./run-example.js";

test("the cluster counts every vote, whichever worker took it, and outlives one of them", () => {
  expect(runExample("cluster").trim().split("\n")).toEqual([
    "150 votes, answered by 3 workers",
    "one is killed; 150 more votes, answered by 2 workers",
    "the primary process reads: coffee 100, tea 100, water 100",
    "and its listener has heard of coffee, tea, water",
  ]);
});
