import { bestEffort } from "@keelstore/journal/internal";
import { withModeOf } from "../base/file-mode.js";
import type { DependencyContainer } from "../base/injection.js";
import { backendAt, type StoreLocation } from "../base/locations.js";
import { Pager } from "../buffer/pager.js";
import { TransactionManager } from "../transactions/transaction-manager.js";
import { checkProgressOptions, type ProgressOptions } from "../upkeep/progress.js";
import { repairStore } from "../upkeep/repair.js";
import type { RepairReport } from "../upkeep/salvage/repair-report.js";
import { type Encryption, refuseBareText } from "../upkeep/secrets.js";
import { databaseContainer } from "./container.js";
import { checkContainer } from "./open.js";
import { settingsOf } from "./settings.js";

/** The options of `repair`. */
export interface RepairOptions extends ProgressOptions {
  /** The secret of an encrypted source. The target gets the same one, and a new data key. */
  readonly encryption?: Encryption | undefined;
  /** As for `open`. A `JournalBackend` in it is the source's; the target keeps its journal beside its data. */
  readonly container?: DependencyContainer | undefined;
}

/** The source is read in two passes, so its cache is mostly for the pages that its journal holds. */
const SOURCE_CACHE_BYTES = 64 << 20;

/** Copies all that is readable in a damaged store to a new one, and reports what is lost. It never writes to `source`. */
export function repair(source: StoreLocation, target: StoreLocation, options: RepairOptions = {}): RepairReport {
  const parent = checkContainer(options?.container);
  const backend = backendAt(source, parent);
  refuseBareText(backend.name, options);
  checkProgressOptions(backend.name, options, "encryption", "container");
  const targetBackend = withModeOf(backend, backendAt(target, parent));
  const settings = settingsOf(backend, {
    readOnly: true,
    cacheSize: SOURCE_CACHE_BYTES,
    encryption: options.encryption,
  });
  const container = databaseContainer(parent, { ...settings, salvage: true });
  const pager = container.resolve(Pager);
  try {
    return repairStore(pager, targetBackend, container.resolve(TransactionManager).options.logger, options);
  } finally {
    bestEffort(() => pager.release());
  }
}
