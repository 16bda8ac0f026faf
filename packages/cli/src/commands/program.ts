import { type ErrorCode, isKeelstoreError } from "@keelstore/node";
import { type Command, CommanderError } from "commander";
import { Printer } from "../output/printer.js";
import { ExitCode } from "../process/channel.js";
import { type Host, Stopped } from "../process/host.js";
import { errorMessage } from "../process/system-error.js";
import { UsageError } from "../process/usage-error.js";
import { type CommonOptions, StoreAccess } from "../stores/store-access.js";
import { visible } from "../values/visible-text.js";
import { commandLine } from "./command-line.js";
import type { Context } from "./context.js";
import { deleteFile, getFile, listFiles, putFile } from "./data-files.js";
import { drop } from "./drop.js";
import { deleteEntry, get, put } from "./entries.js";
import { exportRows } from "./export.js";
import { importFile } from "./import.js";
import { info } from "./info.js";
import { query } from "./query.js";
import { scan } from "./scan.js";
import { backup, check, compact, repair } from "./upkeep.js";

const ADVICE: Partial<Record<ErrorCode, string>> = {
  CORRUPT: "; keelstore repair saves what can be read",
  WRONG_KEY: "; see --key-from and --passphrase-from",
};

/** Runs one command line and returns its exit code. Every failure becomes one line on standard error. */
export async function runCommand(args: readonly string[], host: Host): Promise<ExitCode> {
  let exitCode = ExitCode.Success;
  const program = commandLine({
    writeOut: (text) => host.print(text),
    writeErr: (text) => host.warn(text),
    getOutHelpWidth: () => host.terminalWidth ?? 100,
    outputError: () => {},
  });
  for (const command of program.commands) {
    command.action(async () => {
      exitCode = await perform(command, host);
    });
  }
  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    return reportFailure(error, host);
  }
}

async function perform(command: Command, host: Host): Promise<ExitCode> {
  const [store, second, third, fourth] = command.args;
  const name = command.name();
  const flags = command.optsWithGlobals<CommonOptions>();
  const json = flags.json === true;
  const printer = new Printer(host, json);
  const locations = name === "backup" || name === "repair" ? [store, second] : [store];
  const mayCreate = ["import", "put", "put-file"].includes(name);
  const stores = await StoreAccess.create(locations, flags, host, mayCreate, (text) => printer.note(text));
  const context: Context = { host, printer, stores, json };
  if (name === "check") return check(context, store);
  const actions: Record<string, () => void> = {
    import: () => importFile(context, store, second, command.opts()),
    export: () => exportRows(context, store, second, command.opts()),
    query: () => query(context, store, second, command.opts()),
    get: () => get(context, store, second, third, command.opts()),
    put: () => put(context, store, second, third, fourth, command.opts()),
    delete: () => deleteEntry(context, store, second, third, command.opts()),
    scan: () => scan(context, store, second, command.opts()),
    files: () => listFiles(context, store, command.opts()),
    "get-file": () => getFile(context, store, second, third, command.opts()),
    "put-file": () => putFile(context, store, second, third, command.opts()),
    "delete-file": () => deleteFile(context, store, second, command.opts()),
    drop: () => drop(context, store, second, command.opts()),
    info: () => info(context, store, command.opts()),
    repair: () => repair(context, store, second),
    compact: () => compact(context, store),
    backup: () => backup(context, store, second, command.opts()),
  };
  actions[name]();
  if (/^memory:/i.test(locations.at(-1) ?? ""))
    printer.note("a memory: store ends with the command, so nothing was kept");
  return ExitCode.Success;
}

function reportFailure(error: unknown, host: Host): ExitCode {
  if (error instanceof Stopped) return ExitCode.Interrupted;
  const fail = (message: string, exitCode: ExitCode) => {
    host.warn(`keelstore: ${visible(message)}\n`);
    return exitCode;
  };
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return ExitCode.Success;
    if (error.code === "commander.help") return ExitCode.Usage;
    // What follows the = of a flag that does not exist, such as --passphrase, may be a secret.
    const shown = error.message.replace(/^(error: unknown option '--[^=']*)=.*'/s, "$1'");
    const message = shown.replace(/^error: /, "").replace("\n(Did you", " (did you");
    const isNegative = /^unknown option '-(\d|Infinity)/.test(message);
    return fail(`${message.replace(/\.$/, "")}; ${isNegative ? "put -- before it" : "see --help"}`, ExitCode.Usage);
  }
  const advice = (isKeelstoreError(error) && ADVICE[error.code]) || "";
  return fail(errorMessage(error) + advice, error instanceof UsageError ? ExitCode.Usage : ExitCode.Failure);
}
