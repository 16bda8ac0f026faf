// Prints the table of group commit in docs/s3.md: clients that each await small puts, beside a timer of 1 ms.
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { gateway } from "./environment.js";

// The store fits the cache, which is small enough for the longer run to include write-backs.
const ENTRIES = 50_000;
const CACHE_BYTES = 16 << 20;
const RUNS = [
  { clients: 1, commits: 1000 },
  { clients: 64, commits: 64_000 },
];

const keyOf = (n) => String(n).padStart(16, "0");
const db = open(s3Backend({ ...gateway, prefix: `service/${Date.now()}` }), { cacheSize: CACHE_BYTES });
const map = db.map("entries", { values: "utf8" });
db.transaction(() => {
  for (let n = 0; n < ENTRIES; n++) map.put(keyOf(n), "v".repeat(100));
});
db.flush();

async function measure({ clients, commits }) {
  const waits = [];
  const start = performance.now();
  let lastTick = start;
  const tick = () => {
    waits.push(performance.now() - lastTick);
    lastTick = performance.now();
  };
  const timer = setInterval(tick, 1);
  let started = 0;
  const client = async () => {
    while (started < commits) {
      const n = started++;
      await db.transactionAsync(() =>
        map.put(keyOf((n * 2_654_435_761) % ENTRIES), "".padEnd(100, `${clients} ${n};`)),
      );
    }
  };
  await Promise.all(Array.from({ length: clients }, client));
  const rate = (commits * 1000) / (performance.now() - start);
  tick();
  clearInterval(timer);
  waits.sort((a, b) => a - b);
  const wait = (share) => `${waits[Math.ceil(waits.length * share) - 1].toFixed(1)} ms`;
  return `| ${clients} | ${Math.round(rate).toLocaleString("en")} | ${wait(0.99)} | ${wait(1)} |`;
}

console.log("| clients | commits a second | 99% of a 1 ms timer's waits | its longest wait |\n|---|---|---|---|");
for (const run of RUNS) console.log(await measure(run));
await db.closeAsync();
