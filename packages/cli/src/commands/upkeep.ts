import { type CheckResult, isKeelstoreError, type Progress, repair as repairStore } from "@keelstore/node";
import { ExitCode } from "../process/channel.js";
import type { Host } from "../process/host.js";
import { removingOnFailure } from "../stores/new-store.js";
import { readSecret } from "../stores/secrets.js";
import { counted, formatBytes } from "../values/amounts.js";
import { excerpt, shellWord } from "../values/visible-text.js";
import type { Context } from "./context.js";

/** Verifies a store, and fails if it is damaged. */
export function check({ host, printer, stores }: Context, store: string): ExitCode {
  const { name } = stores.backend(store);
  host.report({ label: "Checking" });
  let result: CheckResult;
  try {
    result = stores.reading(store, (db) => db.check());
  } catch (error) {
    if (!isKeelstoreError(error, "CORRUPT")) throw error;
    result = { ok: false, problems: [error.message] };
  }
  const { ok, problems } = result;
  const advice = `keelstore repair ${shellWord(name)} <new store> saves what can be read.`;
  printer.result(
    result,
    ok ? [`${name}: no problems found.`] : [...problems, `Found ${counted(problems.length, "problem")}. ${advice}`],
  );
  return ok ? ExitCode.Success : ExitCode.Failure;
}

/** Copies what is readable in a damaged store to a new one, and lists what is not. */
export function repair({ host, printer, stores }: Context, store: string, target: string): void {
  const backend = stores.backend(target);
  const { container, encryption } = stores.options;
  const options = { container, encryption, onProgress: reporter(host, "Repairing") };
  const report = host.protect(() => removingOnFailure(backend, (watched) => repairStore(store, watched, options)));
  const damagedPages = report.damagedPages.reduce((sum, { count }) => sum + count, 0);
  printer.result(report, [
    `Recovered into ${backend.name}, with ${counted(damagedPages, "page")} unreadable:`,
    ...report.tables.map(({ name, recovered }) => `  table ${excerpt(name)}: ${counted(recovered, "row")}`),
    ...report.maps.map(({ name, recovered }) => `  map ${excerpt(name)}: ${counted(recovered, "entry", "entries")}`),
    ...(report.files.recovered > 0 ? [`  ${counted(report.files.recovered, "data file")}`] : []),
    report.ok ? "Nothing was lost." : "Lost or in doubt:",
    ...report.problems.map((problem) => `  ${problem}`),
  ]);
}

/** Gives a store's free space back. */
export function compact({ host, printer, stores }: Context, store: string): void {
  const result = host.protect(() =>
    stores.changing(store, (db) => {
      const beforeBytes = db.stats().sizeBytes;
      db.compact({ onProgress: reporter(host, "Compacting") });
      return { store: db.name, beforeBytes, afterBytes: db.stats().sizeBytes };
    }),
  );
  printer.result(result, [
    `Compacted ${result.store} from ${formatBytes(result.beforeBytes)} to ${formatBytes(result.afterBytes)}.`,
  ]);
}

/** The flags of `backup`. */
export interface BackupOptions {
  readonly newKeyFrom?: string;
  readonly newPassphraseFrom?: string;
  readonly decrypt?: boolean;
}

/** Copies a store to a new one, on any backend. */
export function backup({ host, printer, stores }: Context, store: string, target: string, flags: BackupOptions): void {
  const backend = stores.backend(target);
  const secret = { prefix: "--new-", key: flags.newKeyFrom, passphrase: flags.newPassphraseFrom } as const;
  const encryption = flags.decrypt ? (false as const) : readSecret(secret, host, () => true);
  const result = stores.reading(store, (db) => {
    const options = { encryption, onProgress: reporter(host, "Backing up") };
    host.protect(() => removingOnFailure(backend, (watched) => db.backup(watched, options)));
    return { store: db.name, target: backend.name };
  });
  printer.result(result, [`Backed up ${result.store} to ${result.target}.`]);
}

function reporter(host: Host, label: string): (progress: Progress) => void {
  return ({ done, total }) => host.report({ label, done, total });
}
