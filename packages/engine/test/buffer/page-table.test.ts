import { expect, it } from "vitest";
import { PageTable } from "../../src/buffer/page-table.js";
import { Random, seeds } from "../support/random.js";

it.each(seeds(4))("a page table equals a Map, with pages near and far apart, seed %i", (seed) => {
  const random = new Random(seed);
  const table = new PageTable();
  for (const span of [20, 3000, 2 ** 31 - 1, 40_000]) {
    const model = new Map();
    const used = [];
    for (let step = 0; step < 8000; step++) {
      const fresh = random.chance(seed % 2 ? 0.001 : 0) ? random.below(2 ** 31 - 1) : random.below(span);
      const page = step > 0 && random.chance(0.4) ? random.pick(used) : fresh;
      used.push(page);
      if (table.get(page) !== (model.get(page) ?? -1)) expect(table.get(page)).toBe(model.get(page) ?? -1);
      if (random.chance(0.3)) {
        table.delete(page);
        model.delete(page);
      } else {
        const value = random.pick([0, step, -2 - step]);
        table.set(page, value);
        model.set(page, value);
      }
    }
    const pages = [...model.keys()].sort((a, b) => a - b);
    expect([table.size, [...table.sortedPages()]]).toEqual([model.size, pages]);
    expect([...table.pages()].sort((a, b) => a - b)).toEqual(pages);
    table.clear();
    expect(pages.filter((page) => table.get(page) !== -1)).toEqual([]);
  }
});
