import { STANDARD, type Tuning } from "../engines/map-engine.js";
import { fold, Stopwatch } from "../harness/measure.js";
import type { Sample } from "../harness/suite.js";
import type { MapFixture } from "./map-fixture.js";
import type { Shape } from "./shapes.js";

const POINT_READS = 200_000;
const RANGES = 5000;
const LEAST_CACHE_BYTES = 1 << 20;

/** The digest of a value that must be there. */
export function digestOfFound<V>(shape: Shape<V>, value: V | undefined): number {
  if (value === undefined) throw new Error("a stored key was not found");
  return shape.digest(value);
}

/** Gets of stored keys, in random order. */
export async function pointReads<V>(fixture: MapFixture<V>, round: number, tuning: Tuning = STANDARD): Promise<Sample> {
  const store = await fixture.store(tuning);
  const count = Math.min(POINT_READS, fixture.entries * 4);
  let answer = 0;
  // Round 0 brings in every page, which a sample of the keys would not.
  if (round === 0) answer = await store.scan();
  const watch = new Stopwatch();
  for (const keys of watch.chunks(count, (choice) => fixture.randomKey(choice, round))) {
    for (const key of keys) answer = fold(answer, digestOfFound(fixture.shape, store.get(key)));
  }
  return { value: watch.nanosecondsPer(count), answer };
}

/** {@link pointReads} with a cache a tenth the size of the keys and values. */
export function smallCacheReads<V>(fixture: MapFixture<V>, round: number): Promise<Sample> {
  const { shape, entries } = fixture;
  const sizes = Array.from({ length: 1000 }, (_, index) => Buffer.byteLength(shape.key(index) + shape.value(index, 0)));
  const dataBytes = (sizes.reduce((total, size) => total + size) / sizes.length) * entries;
  const cacheBytes = Math.max(LEAST_CACHE_BYTES, Math.round(dataBytes / 10));
  return pointReads(fixture, round, { ...STANDARD, cacheBytes, mayMap: false });
}

/** Every key and value, in order. */
export async function fullScan<V>(fixture: MapFixture<V>): Promise<Sample> {
  const store = await fixture.store();
  const watch = new Stopwatch();
  const answer = await store.scan();
  return { value: watch.nanosecondsPer(fixture.entries), answer };
}

/** Short ranges, from random keys. */
export async function shortRanges<V>(fixture: MapFixture<V>, round: number): Promise<Sample> {
  const store = await fixture.store();
  const count = Math.min(RANGES, fixture.entries);
  let answer = 0;
  const watch = new Stopwatch();
  for (const keys of watch.chunks(count, (choice) => fixture.randomKey(choice, 100 + round))) {
    for (const key of keys) {
      const digest = store.range(key);
      answer = fold(answer, typeof digest === "number" ? digest : await digest);
    }
  }
  return { value: watch.nanosecondsPer(count), answer };
}
