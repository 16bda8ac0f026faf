// Prints the table in docs/s3.md. Times are taken straight against the gateway, and counts in a second pass by proxy.
// Its arguments, if any, are the numbers of entries to measure with.
import { once } from "node:events";
import { cpus } from "node:os";
import { Worker } from "node:worker_threads";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { gateway } from "./environment.js";

const ENTRY_COUNTS = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [200_000, 2_000_000];
const COMMITS = 1000;
const COLD_READS = 30;

const counts = new Float64Array(new SharedArrayBuffer(16));
const proxy = new Worker(new URL("counting-proxy.js", import.meta.url), {
  workerData: { target: gateway.endpoint, counts },
});
const [countedEndpoint] = await once(proxy, "message");

const keyOf = (n) => String(n).padStart(16, "0");
const textOf = (n) => String(n).padEnd(100, "v");

/** The cost of each time that an action ran. */
class Samples {
  ms = [];
  requests = 0;
  sentBytes = 0;

  take(action) {
    const [requests, sentBytes, start] = [...counts, performance.now()];
    const result = action();
    this.ms.push(performance.now() - start);
    this.requests += counts[0] - requests;
    this.sentBytes += counts[1] - sentBytes;
    return result;
  }

  percentile(share) {
    return this.ms.toSorted((a, b) => a - b)[Math.floor(this.ms.length * share)].toFixed(1);
  }

  mean(total) {
    return this[total] / this.ms.length;
  }
}

function exercise(prefix, entries, endpoint, pass) {
  const [opening, cold, commit, closing] = [1, 2, 3, 4].map(() => new Samples());
  const openMap = (options) => {
    const db = open(s3Backend({ ...gateway, endpoint, prefix }), options);
    return { db, map: db.map("entries", { values: "utf8" }) };
  };
  const scattered = (i) => (i * 2_654_435_761) % entries;
  for (let i = 0; i < COLD_READS; i++) {
    const { db, map } = opening.take(() => openMap({ readOnly: true }));
    if (cold.take(() => map.get(keyOf(scattered(i)))) === undefined) throw new Error("An entry is missing");
    db.close();
  }
  const { db, map } = openMap();
  const keys = Array.from({ length: COMMITS }, (_, i) => keyOf(scattered(i)));
  // Read first, so that the commits are measured apart from the reads.
  for (const key of keys) map.get(key);
  for (const key of keys) commit.take(() => map.put(key, String(pass).repeat(100)));
  closing.take(() => db.close());
  return { opening, cold, commit, closing };
}

function measure(entries) {
  const prefix = `measure/${Date.now()}`;
  const load = new Samples();
  load.take(() => {
    const db = open(s3Backend({ ...gateway, prefix }));
    const map = db.map("entries", { values: "utf8" });
    db.transaction(() => {
      for (let n = 0; n < entries; n++) map.put(keyOf(n), textOf(n));
    });
    db.close();
  });
  const data = s3Backend({ ...gateway, prefix }).createStoreDataAccessor("data");
  data.open(true);
  const sizeBytes = data.getSize();
  data.close();
  const timed = exercise(prefix, entries, gateway.endpoint, 1);
  const counted = exercise(prefix, entries, countedEndpoint, 2);
  return {
    "size of the data": `${(sizeBytes / 2 ** 20).toFixed(0)} MiB`,
    "commit: median, 99th percentile": `${timed.commit.percentile(0.5)} ms, ${timed.commit.percentile(0.99)} ms`,
    "commit: requests": counted.commit.mean("requests").toFixed(2),
    "commit: bytes sent": `${(counted.commit.mean("sentBytes") / 1024).toFixed(1)} KiB`,
    "cold read: median": `${timed.cold.percentile(0.5)} ms`,
    "cold read: requests": counted.cold.mean("requests").toFixed(1),
    "read-only open: median, requests": `${timed.opening.percentile(0.5)} ms, ${counted.opening.mean("requests").toFixed(0)}`,
    "close after the commits: time, requests": `${timed.closing.percentile(0)} ms, ${counted.closing.requests}`,
    "loading in one transaction": `${(load.ms[0] / 1000).toFixed(1)} s`,
  };
}

const columns = ENTRY_COUNTS.map(measure);
await proxy.terminate();
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`);
console.log(`| | ${ENTRY_COUNTS.map((count) => `${count.toLocaleString("en")} entries`).join(" | ")} |\n|---|---|---|`);
for (const row of Object.keys(columns[0]))
  console.log(`| ${[row, ...columns.map((column) => column[row])].join(" | ")} |`);
