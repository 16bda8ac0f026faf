import type { StoreDataAccessorFactory } from "@keelstore/api";
import type { Keyring } from "@keelstore/journal/internal";
import { withModeOf } from "../base/file-mode.js";
import { checkMethods } from "../base/options.js";
import { nextTurn } from "../base/platform.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import { copyStore } from "./copy-store.js";
import { DraftStore } from "./draft-store.js";
import { checkProgressOptions, type ProgressOptions } from "./progress.js";
import { type Encryption, inheritedKeyring, keyringOf, refuseBareText } from "./secrets.js";

/** The options of `backup`. */
export interface BackupOptions extends ProgressOptions {
  /** The copy's secret, or `false` for a plain copy. By default the store's own. The copy always has a new data key. */
  readonly encryption?: Encryption | false | undefined;
}

/** The options of `backupAsync`. */
export interface AsyncBackupOptions extends BackupOptions {
  /** Cancels the backup, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** The copy only appends, so a larger cache would merely put off its writes. */
const TARGET_CACHE_BYTES = 4 << 20;

/** Syncing the target this often keeps any one turn, the last above all, from taking long. */
const STEPS_PER_SYNC = 64;

/** Copies the last commit to a new store. */
export function backUp(store: TransactionManager, target: StoreDataAccessorFactory, options: BackupOptions): void {
  refuseBareText(store.storeName, options);
  checkProgressOptions(store.storeName, options, "encryption");
  const steps = backupSteps(store, target, options);
  while (!steps.next().done);
}

/** Like `backUp`, but gives the event loop a turn after each step. The snapshot is taken before the first. */
export async function backUpInTurns(
  store: TransactionManager,
  target: StoreDataAccessorFactory,
  options: AsyncBackupOptions,
): Promise<void> {
  refuseBareText(store.storeName, options);
  checkProgressOptions(store.storeName, options, "encryption", "signal");
  const { signal } = options;
  if (signal !== undefined) checkMethods(store.storeName, "signal", signal, "an AbortSignal", ["throwIfAborted"]);
  signal?.throwIfAborted();
  let stepCount = 0;
  for (const draft of backupSteps(store, target, options)) {
    if (++stepCount % STEPS_PER_SYNC === 0) draft.store.resource.file.sync();
    await nextTurn();
    signal?.throwIfAborted();
  }
}

/** Unless it is run to its end, it leaves nothing behind. */
function* backupSteps(
  store: TransactionManager,
  target: StoreDataAccessorFactory,
  options: BackupOptions,
): Generator<DraftStore> {
  const snapshot = new SnapshotScope(store);
  let draft: DraftStore | undefined;
  try {
    const { pageSize } = store.pager.pool;
    const cacheBytes = Math.min(store.resource.pageCount * pageSize, TARGET_CACHE_BYTES);
    draft = new DraftStore(withModeOf(store.pager.backend, target), {
      pageSize,
      keyring: keyringOfCopy(store, options),
      cacheBytes,
      logger: store.options.logger,
    });
    for (const _step of copyStore(snapshot.read(), draft.state, options)) {
      yield draft;
      store.lifetime.assertOpen();
    }
    draft.publish();
  } finally {
    draft?.close();
    snapshot.close();
  }
}

function keyringOfCopy(store: TransactionManager, { encryption }: BackupOptions): Keyring | undefined {
  if (encryption === undefined) return inheritedKeyring(store.pager);
  return encryption === false ? undefined : keyringOf(store.storeName, encryption);
}
