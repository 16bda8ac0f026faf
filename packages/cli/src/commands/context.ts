import type { Printer } from "../output/printer.js";
import type { Host } from "../process/host.js";
import type { StoreAccess } from "../stores/store-access.js";

/** What every command works with. */
export interface Context {
  readonly host: Host;
  readonly printer: Printer;
  readonly stores: StoreAccess;
  /** Whether `--json` was given. */
  readonly json: boolean;
}
