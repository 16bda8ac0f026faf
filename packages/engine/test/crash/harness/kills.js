import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { openLocal } from "./local-store.js";
import { assertOneOf, edited } from "./model.js";
import { deriveSeed, during, Random } from "./seeded.js";
import { randomSteps } from "./workload.js";

const VICTIM = fileURLToPath(new URL("./victim.js", import.meta.url));

/** Kills `count` writers in turn on one new store, and checks it after each. Returns the commits acknowledged. */
export async function killWriters(place, seed, count) {
  const random = new Random(seed);
  let state = new Map();
  let total = 0;
  for (let kill = 0; kill < count; kill++) {
    const workloadSeed = deriveSeed(seed, kill);
    // Some die while they open the store.
    const commits = random.oneIn(5) && kill < count - 1 ? 0 : random.between(1, 25);
    const acknowledged = await killOne(place, workloadSeed, commits, random.below(12));
    // A reader leaves the recovery to the next victim.
    state = during(`seed ${seed}, kill ${kill}, after ${acknowledged} commits`, () => {
      const found = readAll(place, !random.oneIn(3));
      assertOneOf(found, statesAround(state, workloadSeed, acknowledged));
      return found;
    });
    total += acknowledged;
  }
  return total;
}

/** Sends SIGKILL `delayMs` after the victim has reported `commits`. Returns how many it had reported by its death. */
async function killOne(place, seed, commits, delayMs) {
  const victim = spawn(process.execPath, [VICTIM, JSON.stringify({ place, seed })], {
    stdio: ["ignore", "pipe", "pipe"],
  });
  let reported = -1;
  let complaint = "";
  victim.stderr.on("data", (text) => {
    complaint += text;
  });
  victim.stdout.on("data", (bytes) => {
    if (reported < commits && reported + bytes.length >= commits) setTimeout(() => victim.kill("SIGKILL"), delayMs);
    reported += bytes.length;
  });
  const [, signal] = await once(victim, "close");
  if (signal !== "SIGKILL") throw new Error(`the writer of workload ${seed} ended by itself: ${complaint}`);
  return reported;
}

/** The state after the first `acknowledged` commits of a workload, and that after the one in flight. */
function statesAround(start, seed, acknowledged) {
  let state = start;
  let done = 0;
  for (const step of randomSteps(seed)) {
    for (const edits of step.commits) {
      const next = edited(state, edits);
      if (done++ === acknowledged) return [state, next];
      state = next;
    }
  }
}

function readAll(place, readOnly) {
  let session;
  try {
    session = openLocal(place, { readOnly });
    return session.read();
  } catch (error) {
    if (error.code === "NOT_FOUND" && session === undefined) return new Map();
    throw error;
  } finally {
    session?.close();
  }
}
