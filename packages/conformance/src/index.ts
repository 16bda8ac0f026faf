export type { DiskCall, DiskCallKind } from "./disk/machine.js";
export type { PowerCutOutcome } from "./disk/power-cut.js";
export { SimulatedDisk, type SimulatedDiskOptions, type SimulatedProcess } from "./disk/simulated-disk.js";
export {
  assertBackend,
  assertBackendAsync,
  type BackendSource,
  type ConformanceReport,
  checkBackend,
  checkBackendAsync,
} from "./kit/check-backend.js";
export type { ConformanceOptions } from "./kit/options.js";
