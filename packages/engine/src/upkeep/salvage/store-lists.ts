import { ByteBuffer } from "../../base/byte-buffer.js";
import { decodeText } from "../../encoding/text.js";
import { FixedRoot, rootIn } from "../../transactions/catalog.js";
import type { StoreState } from "../../transactions/store-state.js";
import { Weighing } from "../../tree/node-layout.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { PageCensus } from "./page-census.js";
import { type EntrySink, entryCount, salvageTree, type TreeOutcome } from "./tree-salvage.js";

/** The root of each tree that either copy of the catalog still names. */
export function salvageCatalog(census: PageCensus): { roots: Map<string, number>; isComplete: boolean } {
  const roots = new Map<string, number>();
  const outcomes = salvageBoth(census, [FixedRoot.Catalog, FixedRoot.CatalogCopy], (key, value) => {
    const root = rootIn(value);
    if (root !== 0) roots.set(decodeText(key.region, 0, key.length), root);
    return root !== 0;
  });
  for (const root of roots.values()) census.noteRoot(root);
  return { roots, isComplete: outcomes.some((outcome) => entryCount(outcome) === roots.size) };
}

/** Writes every entry that either copy of the schema still holds. Returns whether that was all of them. */
export function salvageSchema(census: PageCensus, { schema }: StoreState): boolean {
  const entry = new ByteBuffer();
  const outcomes = salvageBoth(census, [FixedRoot.Schema, FixedRoot.SchemaCopy], (key, value) => {
    schema.insert(key, entry.reset().appendRange(value.valueRegion, value.valueStart, value.valueEnd), value.hints);
    return true;
  });
  return outcomes.some((outcome) => entryCount(outcome) === schema.count(ALL_KEYS));
}

function salvageBoth(census: PageCensus, roots: readonly FixedRoot[], sink: EntrySink): TreeOutcome[] {
  for (const root of roots) census.noteRoot(root);
  return roots.map((root) => salvageTree(census, root, Weighing.One, sink));
}
