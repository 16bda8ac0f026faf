import type { RepairOptions, RepairReport, StoreLocation } from "@keelstore/engine";
import * as engine from "@keelstore/engine";
import { isObject, useTemporaryScratch, withBuiltInBackends, withContainer } from "./open.js";

/**
 * Copies all that is readable in a damaged store to a new one, and reports what is lost. It never writes to `source`.
 * Each location is a path, a URL or a backend, as for `open`.
 */
export function repair(source: StoreLocation, target: StoreLocation, options: RepairOptions = {}): RepairReport {
  const container = withBuiltInBackends(options?.container);
  const backend = engine.resolveBackend(source, container);
  useTemporaryScratch(container);
  return engine.repair(backend, target, isObject(options) ? withContainer(options, container) : options);
}
