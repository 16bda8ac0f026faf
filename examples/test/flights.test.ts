import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { open } from "@keelstore/node";
import { parse } from "csv-parse/sync";
import { expect, onTestFinished, test } from "vitest";
import { runExample } from "./run-example.js";

const dataset = (file) =>
  readFileSync(new URL(`../../node_modules/vega-datasets/data/${file}`, import.meta.url), "utf8");
const occurrences = (text, part) => text.split(part).length - 1;

function expectedAnswers() {
  const flights = JSON.parse(dataset("flights-200k.json"));
  const codes = dataset("airports.csv").match(/^SF\w*/gm);
  const counted = (rows) => rows.length.toLocaleString("en-US");
  const summary = (rows) =>
    `${counted(rows)}, on average ${(rows.reduce((sum, row) => sum + row.delay, 0) / rows.length).toFixed(1)} minutes late`;
  return [
    "3,376 airports and 200,000 flights",
    "64 clients awaited 640 durable bookings",
    "SFO is San Francisco International",
    `start with SF: ${codes.sort().join(" ")}\n`,
    `exactly 337 miles: ${summary(flights.filter((row) => row.distance === 337))}`,
    `2,000 miles or more: ${summary(flights.filter((row) => row.distance >= 2000))}`,
    `under 500 miles: ${counted(flights.filter((row) => row.distance < 500))}\n`,
    `all flights: ${summary(flights)}`,
    ...expectedRelationalAnswers(),
  ];
}

function expectedRelationalAnswers() {
  const flights = JSON.parse(dataset("flights-20k.json"));
  const states = new Map(parse(dataset("airports.csv"), { columns: true }).map(({ iata, state }) => [iata, state]));
  const delays = new Map([...states.values()].map((state) => [state, []]));
  for (const { destination, delay } of flights) delays.get(states.get(destination)).push(delay);
  const worst = [...delays]
    .filter(([, list]) => list.length >= 100)
    .map(([state, list]) => [state, list.reduce((sum, delay) => sum + delay) / list.length])
    .sort((a, b) => b[1] - a[1])
    .slice(0, 5);
  const unvisited = states.size - new Set(flights.map(({ destination }) => destination)).size;
  return [
    `by destination: ${worst.map(([state, mean]) => `${state} ${mean.toFixed(1)}`).join(", ")}\n`,
    `never flown to: ${unvisited.toLocaleString("en-US")} (`,
    `over an hour late: ${flights.filter(({ origin, delay }) => origin === "SFO" && delay > 60).length}\n`,
  ];
}

test("the main job gives the data's own answers on three backends, and recovers on both disks", () => {
  const output = runExample("flights");
  expect(output.match(/^\w+ backend$/gm)).toEqual(["file backend", "mapped backend", "memory backend"]);
  for (const answer of expectedAnswers()) expect(occurrences(output, answer), answer).toBe(3);
  expect(output.match(/after ([\d,]+) durable commits\n.* all \1 acknowledged commits are there/g)).toHaveLength(2);
  expect(output).toMatch(/ join on destination = iata.*search flights by index \(origin, delay\)/s);
  expect(output).toMatch(/Federal Aviation Administration.*Bureau of Transportation Statistics/s);
});

test("given a URL, it runs there alone, and never writes into a store that exists", () => {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-flights-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const url = `mapped:${folder}`;
  expect(occurrences(runExample("flights", [url]), "acknowledged commits are there")).toBe(1);
  expect(() => runExample("flights", [url])).toThrow(/ended with 1.*INVALID_ARGUMENT/s);
  const db = open(folder, { readOnly: true });
  onTestFinished(() => db.close());
  expect(db.map("flights").count()).toBe(200_000);
});
