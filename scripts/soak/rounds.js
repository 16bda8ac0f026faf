import { setImmediate as nextTurn } from "node:timers/promises";
import { fileBackend } from "@keelstore/backend-file";
import { assertLevelsOff, churn } from "../../packages/engine/test/crash/harness/churn.js";
import { groupOrdeal } from "../../packages/engine/test/crash/harness/group-ordeal.js";
import { killWriters } from "../../packages/engine/test/crash/harness/kills.js";
import { ordeal } from "../../packages/engine/test/crash/harness/ordeal.js";
import { sharedOrdeal } from "../../packages/engine/test/crash/harness/shared-ordeal.js";
import { signalMembers } from "../../packages/engine/test/crash/harness/signals.js";
import { inDirectory } from "./directory.js";

const KILLS_PER_STORE = 10;
const SIGNALS_PER_STORE = 50;
const CUTS_PER_REPORT = 10_000;

/** Each round is one store's life, with a seed of its own. */
export function powerCuts({ seed, count }, report, rerun) {
  let cuts = 0;
  for (let round = 0; cuts < count; round++) {
    Object.assign(rerun, { seed: seed + round, count: 1 });
    const reports = Math.floor(cuts / CUTS_PER_REPORT);
    cuts += ordeal(seed + round);
    const isDue = cuts >= count || Math.floor(cuts / CUTS_PER_REPORT) > reports;
    if (isDue) report(`${cuts} power cuts survived by ${round + 1} stores`);
  }
}

/** The seed decides the work, the backend and the mode; the scheduler has a say in where each kill lands. */
export async function kills({ seed, count }, report, rerun) {
  let commits = 0;
  for (let done = 0, round = seed; done < count; done += KILLS_PER_STORE, round++) {
    Object.assign(rerun, { seed: round, count: Math.min(KILLS_PER_STORE, count - done) });
    const place = {
      backend: round % 2 === 0 ? "file" : "mapped",
      durability: round % 4 < 2 ? "full" : "relaxed",
      areas: round % 5 === 0,
      ...(round % 3 === 0 && { areas: false, encrypted: true, pageSize: 8192 }),
    };
    commits += await inDirectory((directory) => killWriters({ ...place, directory }, round, rerun.count));
  }
  report(`${count} kills survived, with ${commits} commits acknowledged`);
}

/** Runs one seeded store's life after another, until `measure` of their summed counts reaches `count`. */
async function inRounds(live, measure, { seed, count }, report, rerun) {
  const totals = {};
  let round = 0;
  do {
    Object.assign(rerun, { seed: seed + round, count: 1 });
    for (const [name, value] of Object.entries(await live(seed + round++))) totals[name] = (totals[name] ?? 0) + value;
    // Closed stores are collected only between turns.
    await nextTurn();
  } while (measure(totals) < count);
  const counts = Object.entries(totals).map(([name, value]) => `${value} ${name}`);
  report(`${round} stores survived: ${counts.join(", ")}`);
}

export function groupCuts(...run) {
  return inRounds(groupOrdeal, ({ cuts }) => cuts, ...run);
}

export function sharedFaults(...run) {
  return inRounds(sharedOrdeal, ({ stops, kills, failures, cuts }) => stops + kills + failures + cuts, ...run);
}

export async function signals({ seed, count }, report, rerun) {
  let commits = 0;
  for (let done = 0, round = seed; done < count; done += SIGNALS_PER_STORE, round++) {
    Object.assign(rerun, { seed: round, count: Math.min(SIGNALS_PER_STORE, count - done) });
    const place = {
      backend: round % 2 === 0 ? "file" : "mapped",
      durability: round % 4 < 2 ? "full" : "relaxed",
      encrypted: round % 3 === 0,
    };
    commits += await inDirectory((directory) => signalMembers({ ...place, directory }, round, rerun.count));
  }
  report(`${count} kills and stops survived, with ${commits} commits acknowledged`);
}

export async function steadySize({ seed, count }, report) {
  const options = { seed, rounds: count, keys: 5000, editsPerRound: 250 };
  const peaks = await inDirectory((directory) => churn(fileBackend(directory), options));
  const kibibytes = (size) => peaks.map((peak) => Math.round(peak[size] / 1024)).join(" ");
  report(`data, peak KiB in each tenth of ${count} rounds: ${kibibytes("dataBytes")}`);
  report(`journal, likewise: ${kibibytes("journalBytes")}`);
  assertLevelsOff(peaks);
}
