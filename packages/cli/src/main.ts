import { Supervisor } from "./process/supervisor.js";
import { version } from "./process/version.js";

/** Runs the `keelstore` command with the process's standard streams, and then ends the process. */
export function main(args: readonly string[] = process.argv.slice(2)): void {
  // Scripts probe with this, and it needs neither the command's thread nor the engine.
  if (args.length === 1 && (args[0] === "--version" || args[0] === "-V")) console.log(version());
  else new Supervisor().start(args);
}
