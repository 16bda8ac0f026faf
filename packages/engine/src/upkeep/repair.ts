import type { Logger, StoreDataAccessorFactory } from "@keelstore/api";
import type { Pager } from "../buffer/pager.js";
import { DraftStore } from "./draft-store.js";
import { ProgressMeter, type ProgressOptions } from "./progress.js";
import { DamagedPages } from "./salvage/damaged-pages.js";
import { PageCensus } from "./salvage/page-census.js";
import type { RepairReport } from "./salvage/repair-report.js";
import { StoreSalvage } from "./salvage/store-salvage.js";
import { inheritedKeyring } from "./secrets.js";

/** Indexes are built in the order of their rows, all over their trees, and so gain from a cache. */
const TARGET_CACHE_BYTES = 128 << 20;

/** Copies all that is readable from a store that was opened for salvage to a new one. */
export function repairStore(
  source: Pager,
  target: StoreDataAccessorFactory,
  logger: Logger,
  { onProgress }: ProgressOptions,
): RepairReport {
  const pages = new DamagedPages(source);
  const { pageSize, usedCount, presentCount } = pages;
  const sizeBytes = Math.max(1, Math.min(usedCount, presentCount)) * pageSize;
  const cacheBytes = Math.min(sizeBytes, TARGET_CACHE_BYTES);
  const draft = new DraftStore(target, { pageSize, keyring: inheritedKeyring(source), cacheBytes, logger });
  try {
    // Each page is read once for the census, and once to be copied.
    const meter = new ProgressMeter(2 * sizeBytes, onProgress);
    const report = new StoreSalvage(new PageCensus(pages, meter), draft).run();
    const problems = [...journalProblems(source, pages), ...report.problems];
    meter.finish();
    draft.publish();
    return { ok: problems.length === 0, ...report, problems };
  } finally {
    draft.close();
  }
}

function journalProblems({ journal, recovery }: Pager, { newestCommit }: DamagedPages): string[] {
  const problems = [...journal.salvageNotes];
  const { commit } = journal;
  if (recovery.droppedBytes > 0) {
    problems.push(
      `the journal's last ${recovery.droppedBytes} bytes were not replayed: any commit after ${commit} is lost`,
    );
  }
  // With neither header nor journal there is no commit to compare with.
  if (commit > 0 && newestCommit > commit) {
    problems.push(
      `the journal ends at commit ${commit} and some pages are from ${newestCommit}: those between are partial`,
    );
  }
  return problems;
}
