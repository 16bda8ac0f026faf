export {
  AbstractStore,
  AccessorGuard,
  checkResourceName,
  type ResourceHints,
  ScatteringStoreDataAccessor,
  type Store,
  type StoreAccess,
} from "@keelstore/api";
export { type FileBackendOptions, FileStore, fileBackend, filePlugin } from "@keelstore/backend-file";
export { MappedStore, mappedBackend, mappedPlugin } from "@keelstore/backend-mapped";
export { MemoryStore, memoryBackend, memoryPlugin } from "@keelstore/backend-memory";
// The engine lists its exports by name. Those named below take their place.
export * from "@keelstore/engine";
export { createContainer, open, resolveBackend } from "./open.js";
export { repair } from "./repair.js";
