import { ByteBuffer } from "../../base/byte-buffer.js";
import { keyText } from "../../encoding/key-text.js";
import { decodeText } from "../../encoding/text.js";
import { FixedRoot, rootIn } from "../../transactions/catalog.js";
import type { StoreState } from "../../transactions/store-state.js";
import { Weighing } from "../../tree/node-layout.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import { isSoundDefinition } from "../definitions.js";
import { unlessMalformed } from "../unless-malformed.js";
import type { PageCensus } from "./page-census.js";
import { type EntrySink, entryCount, salvageTree, type TreeOutcome } from "./tree-salvage.js";

/** The root of each tree that either copy of the catalog still names. */
export function salvageCatalog(census: PageCensus): { roots: Map<string, number>; isComplete: boolean } {
  const roots = new Map<string, number>();
  const outcomes = salvageBoth(census, [FixedRoot.Catalog, FixedRoot.CatalogCopy], (key, value) => {
    const root = rootIn(value);
    const name = unlessMalformed(() => decodeText(key.region, 0, key.length));
    if (root === 0 || name === undefined) return false;
    roots.set(name, root);
    return true;
  });
  for (const root of roots.values()) census.noteRoot(root);
  return { roots, isComplete: outcomes.some((outcome) => entryCount(outcome) === roots.size) };
}

/**
 * Writes every entry that either copy of the schema still holds in a sound form. Says whether that was all of them, and
 * gives the keys of those that one copy or both hold in another.
 */
export function salvageSchema(census: PageCensus, state: StoreState): { unsound: ByteBuffer[]; isComplete: boolean } {
  const { schema } = state;
  const entry = new ByteBuffer();
  const unsound = new Map<string, ByteBuffer>();
  const outcomes = salvageBoth(census, [FixedRoot.Schema, FixedRoot.SchemaCopy], (key, value) => {
    entry.reset().appendRange(value.valueRegion, value.valueStart, value.valueEnd);
    if (!schema.insert(key, entry, value.hints) || isSoundDefinition(state, key)) return true;
    schema.delete(key);
    unsound.set(keyText(key), ByteBuffer.from(key.subarray()));
    return false;
  });
  const isComplete = outcomes.some((outcome) => entryCount(outcome) === schema.count(ALL_KEYS));
  return { unsound: [...unsound.values()], isComplete };
}

function salvageBoth(census: PageCensus, roots: readonly FixedRoot[], sink: EntrySink): TreeOutcome[] {
  for (const root of roots) census.noteRoot(root);
  return roots.map((root) => salvageTree(census, root, Weighing.One, sink));
}
