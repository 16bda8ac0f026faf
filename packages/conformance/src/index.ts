export type { DiskCall, DiskCallKind } from "./disk/machine.js";
export type { PowerCutOutcome } from "./disk/power-cut.js";
export { SimulatedDisk, type SimulatedDiskOptions } from "./disk/simulated-disk.js";
