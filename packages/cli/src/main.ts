import { Supervisor } from "./process/supervisor.js";

/** Runs the `keelstore` command with the process's standard streams, and then ends the process. */
export function main(args: readonly string[] = process.argv.slice(2)): void {
  new Supervisor().start(args);
}
