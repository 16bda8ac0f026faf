import { SimulatedDisk } from "@keelstore/conformance";
import { attempt, attemptClose } from "./failures.js";
import { changesStore, PowerCuts } from "./power-cuts.js";
import { Run } from "./run.js";
import { encryptedSetup } from "./secrecy.js";
import { during, Random, withSeed } from "./seeded.js";
import { ROOMY_CACHE_PAGES, randomSteps, stepOf } from "./workload.js";

/**
 * One store's seeded life: random steps among kills, power cuts, failed calls and spells of a full disk, with the power
 * cut to copies of it all along. Every third seed has an encrypted store. Returns the number of cuts.
 */
export function ordeal(seed, stepCount = 30) {
  const random = new Random(seed);
  const setup = {
    areas: random.oneIn(3),
    durability: random.pick(["full", "relaxed"]),
    views: random.oneIn(2),
    journalApart: random.oneIn(4),
    pageSize: random.oneIn(12) ? random.pick([8192, 16384, 65536]) : 4096,
    cachePages: random.oneIn(6) ? ROOMY_CACHE_PAGES : undefined,
  };
  if (seed % 3 === 0) Object.assign(setup, encryptedSetup(Math.max(setup.pageSize, 8192)));
  const cuts = new PowerCuts(random);
  const steps = randomSteps(seed);
  let run = new Run(new SimulatedDisk({ seed, views: setup.views }), setup);

  const observer = (call) => {
    if (!random.oneIn(changesStore(call) ? 2 : 30)) return;
    if (random.oneIn(50)) cuts.throughoutRecovery(random.oneIn(2) ? run.killed() : run.cut(), changesStore);
    else cuts.cut(run);
  };
  const live = () => {
    for (let index = 0; index < stepCount; index++) {
      const step = setup.cachePages && random.oneIn(2) ? stepOf("scattered", random) : steps.next().value;
      during(`step ${index} (${step.kind})`, () => run.observe(observer, () => suffer(run, step, random)));
      if (run.session === undefined && random.oneIn(2)) run = run.cut();
    }
    cuts.cut(run);
    setup.secrecy?.assertKept();
  };
  withSeed(seed, () => during(JSON.stringify(setup), live));
  return cuts.count;
}

function suffer(run, step, random) {
  const { disk } = run;
  const fault = random.oneIn(4) ? random.pick(["write", "setSize", "sync", "full", "kill"]) : undefined;
  if (fault === undefined) {
    if (run.session === undefined) run.open();
    run.perform(step);
    return;
  }
  if (fault === "kill") {
    disk.killAt(random.between(1, random.pick([4, 40])));
    untilKilled(run, step);
    return;
  }
  if (fault === "full") disk.fillAt(random.between(1, 10), "write");
  else disk.failAt(random.between(1, fault === "write" ? 10 : 3), fault);
  attempt(run, step, fault === "write" || fault === "setSize");
  if (fault === "sync" || random.oneIn(3)) attemptClose(run);
  disk.cancelFaults();
  disk.full = false;
}

function untilKilled(run, step) {
  try {
    if (run.session === undefined) run.open();
    run.perform(step);
  } catch (error) {
    // A simulated kill leaves the code running, and its views poisoned, so what it makes of them then means nothing.
    if (run.disk.faultPending || (error.code !== "STORE_IO" && !run.setup.views)) throw error;
  }
  run.session = undefined;
  run.disk.kill();
}
