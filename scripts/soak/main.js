// The long proof of crash safety. It runs on the built packages, with the tests' own workload and model.
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { largeStores } from "./large-stores.js";
import { recoveryTimes } from "./recovery-times.js";
import { groupCuts, kills, powerCuts, sharedFaults, signals, steadySize } from "./rounds.js";

/** Each part's `count` in a full run and in a quick one. */
const PARTS = {
  cuts: { run: powerCuts, full: 100_000, quick: 3000, unit: "simulated power cuts" },
  kills: { run: kills, full: 500, quick: 20, unit: "real kills" },
  groups: { run: groupCuts, full: 20_000, quick: 1500, unit: "simulated power cuts under asynchronous calls" },
  shared: { run: sharedFaults, full: 100_000, quick: 3000, unit: "simulated faults in shared stores" },
  signals: { run: signals, full: 500, quick: 30, unit: "real kills and stops of a shared store's members" },
  large: { run: largeStores, full: 4200, quick: 32, unit: "MiB in each large store" },
  churn: { run: steadySize, full: 1000, quick: 300, unit: "rounds of overwriting and deleting" },
  recovery: { run: recoveryTimes, full: 1024, quick: 64, unit: "MiB in the largest store to recover" },
};

const USAGE = `Usage: npm run soak -- [part...] [--quick] [--seed N] [--count N]

${Object.entries(PARTS)
  .map(([name, { full, unit }]) => `  ${name.padEnd(10)}--count ${unit} (${full})`)
  .join("\n")}`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      quick: { type: "boolean" },
      seed: { type: "string" },
      count: { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown !== undefined) throw new Error(`there is no part "${unknown}"`);
  for (const option of ["seed", "count"]) {
    if (!/^[1-9]\d{0,11}$/.test(values[option] ?? "1")) throw new Error(`--${option} takes a whole number from 1`);
  }
  if (values.count !== undefined && positionals.length !== 1) throw new Error("--count needs exactly one part");
  return { ...values, names: positionals.length > 0 ? positionals : Object.keys(PARTS) };
}

async function soak({ names, quick, seed = randomInt(1, 2 ** 31), count }) {
  console.log(`Seed ${seed}`);
  for (const name of names) {
    const part = PARTS[name];
    const started = performance.now();
    // A part that goes in rounds narrows this to the round that it is on.
    const rerun = { seed: Number(seed), count: Number(count ?? (quick ? part.quick : part.full)) };
    try {
      await part.run({ ...rerun }, (line) => console.log(`${name}: ${line}`), rerun);
    } catch (error) {
      console.error(error);
      console.error(`\n${name} FAILED with seed ${rerun.seed}. To run it again:`);
      console.error(`  npm run soak -- ${name} --seed ${rerun.seed} --count ${rerun.count}`);
      return 1;
    }
    console.log(`${name}: passed in ${((performance.now() - started) / 1000).toFixed(1)} s`);
  }
  return 0;
}

let options;
try {
  options = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
if (options.help) console.log(USAGE);
else process.exitCode = await soak(options);
