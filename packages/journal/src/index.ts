export type { ChangeSink } from "./change-writer.js";
export { FORMAT_VERSION } from "./header-format.js";
export { JournalledSystem, type JournalOptions } from "./journalled-system.js";
export type { PageFile } from "./page-file.js";
export type { PageMemory, PageVisitor } from "./page-format.js";
export type { Recovery } from "./recovery.js";
export type { ReplayTarget } from "./replay.js";
export type { WriteBackPart, WriteBackSource } from "./write-back.js";
