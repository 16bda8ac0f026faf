// Keeps docs/performance.md current. Each suite's latest results are kept, so suites can be run at different times.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { suiteNames } from "../harness/catalog.js";
import type { RaceResult } from "../harness/race.js";
import { drawChart } from "./chart.js";
import { asMarkdown, growthTable, READING_GUIDE, raceTable } from "./tables.js";

const PAGE = new URL("../../../docs/performance.md", import.meta.url);
const CHART = new URL("performance.svg", PAGE);
const RESULTS = new URL("../../results.json", import.meta.url);
const START = "<!-- bench:start -->";
const END = "<!-- bench:end -->";

/** One suite's results, and how they were got. */
export interface SuiteResult {
  readonly command: string;
  readonly machine: string;
  readonly reportsGrowth: boolean;
  readonly races: readonly RaceResult[];
}

/** Throws unless the page has a place for the results. Returns the text before and after that place. */
export function checkPage(): [before: string, after: string] {
  const page = existsSync(PAGE) ? readFileSync(PAGE, "utf8") : "";
  const [start, end] = [page.indexOf(START), page.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`docs/performance.md needs the line ${START} and after it ${END}`);
  return [page.slice(0, start + START.length), page.slice(end)];
}

/** Replaces one suite's results, and writes the tables and the chart anew. */
export function writePage(name: string, result: SuiteResult): void {
  const [before, after] = checkPage();
  const kept: Record<string, SuiteResult> = existsSync(RESULTS) ? JSON.parse(readFileSync(RESULTS, "utf8")) : {};
  kept[name] = result;
  const suites = suiteNames().flatMap((known) => kept[known] ?? []);
  const races = suites.flatMap((suite) => suite.races);
  const blocks = [
    "![Each ratio in the tables below that has a target](performance.svg)",
    `Measured on ${[...new Set(suites.map(({ machine }) => machine))].join("; and on ")}.\n${READING_GUIDE}`,
    ...suites.flatMap(describeSuite),
    describeContenders(races),
  ];
  writeFileSync(RESULTS, `${JSON.stringify(kept, undefined, 2)}\n`);
  writeFileSync(CHART, drawChart(races));
  writeFileSync(PAGE, [before, ...blocks, after].join("\n\n"));
}

function describeSuite({ command, reportsGrowth, races }: SuiteResult): string[] {
  const tables = [...races.map(raceTable), ...(reportsGrowth ? [growthTable(races)] : [])];
  return [...tables.map(asMarkdown), `From \`${command}\`.`];
}

function describeContenders(races: readonly RaceResult[]): string {
  const rows = races.flatMap((race) => race.contenders.map(({ name, settings }) => `| ${name} | ${settings} |`));
  return ["### Contenders", "", "| name | settings |", "|---|---|", ...new Set(rows)].join("\n");
}
