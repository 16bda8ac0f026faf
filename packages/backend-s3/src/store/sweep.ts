import { OBJECT_FOLDER, uploaderOf } from "../format/layout.js";
import type { Bucket } from "./bucket.js";
import { ChunkIndex } from "./chunk-index.js";

/**
 * Deletes the objects that ended sessions left behind, and records that in the manifest. It judges by one version of
 * the manifest. An object that this version does not refer to can enter a later one only through the session that
 * uploaded it, so it is dead for good if that session had begun and was not listed. Hence a sweep may pause for any
 * time, and lose its lease meanwhile, without harm.
 */
export async function sweep(bucket: Bucket, signal: AbortSignal): Promise<void> {
  const { client, session, collector, settings } = bucket;
  const { manifest } = session;
  const live = new Set<string>();
  await collector.pausedFor(async () => {
    for (const { index } of manifest.resources.values()) {
      for (const object of await new ChunkIndex(bucket, settings.name, index).objects(signal)) live.add(object);
    }
  });
  const isDead = (object: string): boolean => {
    const uploader = uploaderOf(object);
    if (uploader === undefined || uploader.epoch > manifest.epoch) return false;
    return !manifest.leases.has(uploader.token) && !live.has(object);
  };
  for await (const objects of client.list(OBJECT_FOLDER)) {
    signal.throwIfAborted();
    const dead = objects.filter(isDead);
    // With our lease still there after the listing, these are not the objects of a new store made in this one's place.
    if (dead.length > 0) await session.refresh();
    await collector.deleteNow(dead);
  }
  await session.update((draft) => {
    draft.sweptEnds = Math.max(draft.sweptEnds, manifest.untidyEnds);
    return true;
  });
}
