import { isDeepStrictEqual } from "node:util";
import { describe, expect, it } from "vitest";
import { Random, seeds } from "../support/random.js";
import { SortedModel } from "../support/sorted-model.js";
import { BACKENDS, openChecked, TINY_CACHE } from "../support/stores.js";

class Abort extends Error {}

/** Short keys fill leaves; long ones with a shared start make the tree deep; the mix strains splits and merges. */
const KEY_SHAPES = [
  (random) => `k${random.below(3000)}`,
  (random) => `${"p".repeat(1990)}${random.below(400)}`,
  (random) => `${random.below(40)}${"x".repeat(random.pick([0, 3, 300, 1000, 1995]))}${random.below(30)}`,
  (random) => `${"ab\0"[random.below(3)].repeat(random.below(9))}${"\0a"[random.below(2)].repeat(random.below(9))}`,
];

function same(actual, expected) {
  if (!isDeepStrictEqual(actual, expected)) expect(actual).toEqual(expected);
}

class Trial {
  snapshots = [];
  model = new SortedModel();

  constructor(seed, backend) {
    this.random = new Random(seed);
    this.backend = backend;
    this.key = () => KEY_SHAPES[seed % KEY_SHAPES.length](this.random);
    this.pageSize = seed % 5 === 0 ? 65536 : seed % 3 === 0 ? 8192 : 4096;
    this.open();
  }

  open() {
    const cacheSize = this.random.pick([TINY_CACHE, TINY_CACHE, 4 << 20]);
    this.db = openChecked(this.backend, { cacheSize, durability: "relaxed", pageSize: this.pageSize });
    this.map = this.db.map("entries");
  }

  value() {
    const length = this.random.size(this.random.chance(0.1) ? 30_000 : 300);
    return `${this.random.below(1e6)}`.padEnd(length, this.random.chance(0.1) ? "é" : "v").slice(0, length);
  }

  bounds() {
    const { random } = this;
    const names = ["gt", "gte", "lt", "lte"].filter(() => random.chance(0.35));
    const bounds = Object.fromEntries(names.map((name) => [name, this.key()]));
    return random.chance(0.2) ? { ...bounds, prefix: this.key().slice(0, -random.below(3) - 1) } : bounds;
  }

  write() {
    const { random, map, model } = this;
    if (random.chance(0.004)) {
      const bounds = this.bounds();
      same(map.clear(bounds), model.clear(bounds));
    } else if (random.chance(this.deleteShare)) {
      const key = random.chance(0.7) && model.all.length > 0 ? random.pick(model.all)[0] : this.key();
      same(map.delete(key), model.delete(key));
    } else {
      const [key, value] = [this.key(), this.value()];
      map.put(key, value);
      model.put(key, value);
    }
  }

  read(map, model) {
    const { random } = this;
    const key = this.key();
    same([map.get(key), map.has(key)], [model.get(key), model.has(key)]);
    const bounds = this.bounds();
    same(map.count(bounds), model.count(bounds));
    const range = { ...bounds, reverse: random.chance(0.5), offset: random.size(500), limit: random.size(100) };
    same([...map.entries(range)], model.entries(range));
  }

  transaction(depth) {
    const before = this.model.clone();
    const aborts = this.random.chance(0.25);
    try {
      this.db.transaction(() => {
        for (let left = this.random.size(250); left > 0; left--) {
          if (depth < 3 && this.random.chance(0.015)) this.transaction(depth + 1);
          else this.write();
        }
        this.read(this.map, this.model);
        if (aborts) throw new Abort();
      });
    } catch (error) {
      if (!(error instanceof Abort)) throw error;
      this.model = before;
    }
  }

  step() {
    const { random, snapshots } = this;
    const choice = random.below(100);
    if (choice < 30) this.write();
    else if (choice < 60) this.transaction(1);
    else if (choice < 75) this.read(this.map, this.model);
    else if (choice < 84) snapshots.push({ snapshot: this.db.snapshot(), model: this.model.clone() });
    else if (choice < 97 && snapshots.length > 0) {
      const { snapshot, model } = random.pick(snapshots);
      this.read(snapshot.map("entries"), model);
      if (choice < 90) return;
      same([...snapshot.map("entries")], model.all);
      snapshot.close();
      this.snapshots = snapshots.filter((each) => each.snapshot !== snapshot);
    } else if (choice >= 98) {
      this.db.close();
      this.snapshots = [];
      this.open();
    }
  }
}

describe.each(Object.keys(BACKENDS))("a map on the %s backend", (name) => {
  it.each(seeds(name === "memory" ? 8 : 4))("equals a sorted array through growth and decline, seed %i", (seed) => {
    const trial = new Trial(seed, BACKENDS[name]());
    for (const deleteShare of [0.1, 0.8]) {
      trial.deleteShare = deleteShare;
      for (let step = 0; step < 70; step++) trial.step();
      same([...trial.map.entries()], trial.model.all);
      same([...trial.map.keys({ reverse: true })], trial.model.all.map(([key]) => key).reverse());
      expect(trial.db.check().problems).toEqual([]);
    }
  });
});
