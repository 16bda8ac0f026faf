// A writer that works until it is killed. It prints one byte as it starts, and one for each commit that has returned.
import { writeSync } from "node:fs";
import { openLocal } from "./local-store.js";
import { randomSteps } from "./workload.js";

const { place, seed } = JSON.parse(process.argv[2]);
const report = () => writeSync(1, ".");

report();
let session = openLocal(place);
for (const step of randomSteps(seed)) {
  if (step.kind === "reopen") {
    session.close();
    session = openLocal(place);
  } else if (step.kind === "flush") {
    session.flush();
  } else {
    session.perform(step, (_, commit) => {
      commit();
      report();
    });
  }
}
