import { type Layer, slotsOf } from "../format/layer.js";

/** Bounds the requests for reading a whole chunk, and the size of an index leaf. */
const MAX_LAYERS = 6;

/**
 * Splits a chunk's layers into those that stay and those that are merged into a new one of `newBlocks` blocks. Mostly
 * nothing is merged, so that a write reads nothing. A layer goes when over half of it is dead, which keeps the stored
 * bytes within twice the live ones. When there are too many, the small ones go, as digits carry in a counter.
 */
export function planMerge(layers: readonly Layer[], newBlocks: number): { kept: Layer[]; merged: Layer[] } {
  const sized = layers.map((layer) => ({ layer, live: slotsOf(layer.live).length })).sort((a, b) => a.live - b.live);
  const merged = new Set(sized.filter(({ layer, live }) => live * 2 < slotsOf(layer.stored).length));
  if (sized.length - merged.size >= MAX_LAYERS && newBlocks + merged.size > 0) {
    let blocks = newBlocks;
    for (const entry of sized) {
      if (sized.length - merged.size < MAX_LAYERS && entry.live > 2 * blocks) break;
      merged.add(entry);
      blocks += entry.live;
    }
  }
  return {
    kept: sized.filter((entry) => !merged.has(entry)).map(({ layer }) => layer),
    merged: [...merged].map(({ layer }) => layer),
  };
}
