export { getUint48, setUint48 } from "./bytes.js";
export type { ChangeSink } from "./change-writer.js";
export { FORMAT_VERSION } from "./header-format.js";
export { JournalledSystem, type JournalOptions, type Recovery } from "./journalled-system.js";
export type { PageFile } from "./page-file.js";
export {
  isPageIntact,
  isPageSize,
  MAX_PAGE_COUNT,
  PageField,
  type PageMemory,
  type PageVisitor,
  sealPage,
} from "./page-format.js";
export { uninitialisedBytes } from "./platform.js";
export type { ReplayTarget } from "./replay.js";
export { bestEffort, Resource, runAll } from "./resource.js";
export { resourceNameProblem, SystemResource } from "./resource-names.js";
export type { WriteBackSource } from "./write-back.js";
