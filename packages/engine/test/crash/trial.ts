import { SimulatedDisk } from "@keelstore/conformance";
import { PowerCuts } from "./harness/power-cuts.js";
import { Run } from "./harness/run.js";
import { Random, withSeed } from "./harness/seeded.js";

/** Gives `action` a run on an empty simulated disk, and the means to cut its power. A failure names the seed. */
export function trial(seed, setup, action) {
  const run = new Run(new SimulatedDisk({ seed, views: setup.views }), setup);
  const result = withSeed(seed, () => action(run, new PowerCuts(new Random(seed))));
  setup.secrecy?.assertKept();
  return result;
}

/** Every resource's bytes, to show that something left them alone. */
export function imageOf(disk) {
  return Object.fromEntries(disk.paths().map((path) => [path, Buffer.from(disk.contents(path)).toString("latin1")]));
}

/** A logger that keeps its warnings. */
export function warningLog() {
  const warnings = [];
  return { warnings, info() {}, warn: (message) => warnings.push(message), error() {} };
}
