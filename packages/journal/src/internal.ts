// Shared with the engine, which depends on one exact version of this package. None of it is public API.
export { getUint48, setUint48 } from "./bytes.js";
export { isPageIntact, isPageSize, MAX_PAGE_COUNT, PageField, sealPage } from "./page-format.js";
export { uninitialisedBytes } from "./platform.js";
export { bestEffort, Resource, runAll } from "./resource.js";
export { resourceNameProblem, SystemResource } from "./resource-names.js";
