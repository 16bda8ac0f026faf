// Replaces the page cache's policy through the container, for a workload that is the worst case of the default one.
import { createContainer, type DependencyContainer, memoryBackend, open, Tokens } from "@keelstore/node";
import { RandomEviction } from "./random-eviction.js";

const ENTRIES = 10_000;
const PASSES = 10;

const backend = memoryBackend();
const loading = open(backend);
const lines = loading.map<number, string>("lines");
loading.transaction(() => {
  for (let key = 0; key < ENTRIES; key++) lines.put(key, `line ${key}`.padEnd(200));
});
const cacheSize = loading.stats().usedBytes * 0.85;
loading.close();

function readInALoop(title: string, container: DependencyContainer): void {
  const db = open(backend, { cacheSize, container });
  const lines = db.map<number, string>("lines");
  let characters = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    for (let key = 0; key < ENTRIES; key++) characters += lines.get(key)?.length ?? 0;
  }
  console.log(`${title}: read ${characters} characters with ${db.stats().cache.misses} cache misses`);
  db.close();
}

readInALoop("Least recently used", createContainer());

const container = createContainer();
// A factory, because each database needs a cache of its own.
container.register(Tokens.PageCache, { useFactory: () => new RandomEviction() });
readInALoop("Random eviction", container);
