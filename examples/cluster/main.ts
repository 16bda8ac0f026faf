// An HTTP service in three processes that share one store. It counts votes, asks itself for 300, and loses a worker.
import cluster, { type Worker } from "node:cluster";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { open } from "@keelstore/node";
import { serve } from "./service.js";

const CHOICES = ["coffee", "tea", "water"];

/** Casts some votes for each choice, all at once. Returns the processes that answered. */
async function vote(port: number, rounds: number): Promise<Set<string | null>> {
  const cast = async (choice: string) => {
    const response = await fetch(`http://127.0.0.1:${port}/${choice}`, {
      method: "POST",
      headers: { connection: "close" },
    });
    if (!response.ok) throw new Error(await response.text());
    return response.headers.get("served-by");
  };
  return new Set(await Promise.all(Array.from({ length: rounds }, () => CHOICES.map(cast)).flat()));
}

async function stop(worker: Worker): Promise<void> {
  const exit = once(worker, "exit");
  worker.process.kill("SIGKILL");
  await exit;
}

async function demonstrate(directory: string): Promise<void> {
  const db = open(directory, { shared: true });
  const votes = db.map<string, number>("votes");
  const heard = new Set<string>();
  votes.addListener(({ keys }) => {
    for (const choice of keys ?? CHOICES) heard.add(choice);
  });

  const workers = [1, 2, 3].map(() => cluster.fork({ STORE: directory }));
  try {
    const [[{ port }]] = await Promise.all(workers.map((worker) => once(worker, "listening")));
    console.log(`150 votes, answered by ${(await vote(port, 50)).size} workers`);
    await stop(workers[0]);
    console.log(`one is killed; 150 more votes, answered by ${(await vote(port, 50)).size} workers`);
    console.log(`the primary process reads: ${[...votes].map(([choice, count]) => `${choice} ${count}`).join(", ")}`);
    console.log(`and its listener has heard of ${[...heard].sort().join(", ")}`);
  } finally {
    await Promise.all(workers.filter((worker) => !worker.isDead()).map(stop));
    db.close();
  }
}

if (cluster.isPrimary) {
  const directory = mkdtempSync(join(tmpdir(), "keelstore-cluster-"));
  await demonstrate(directory).finally(() => rmSync(directory, { recursive: true, force: true }));
} else {
  serve(process.env.STORE ?? "./votes");
}
