// The declarations of every package lead here, and need these types whatever their user's tsconfig.json lists.
/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
export { AbstractStore } from "./abstract-store.js";
export { AccessorGuard, checkResourceName } from "./accessor-guard.js";
export type { BackendPlugin, LockMode, ResourceHints, StoreDataAccessor, StoreDataAccessorFactory } from "./backend.js";
export {
  type ErrorCode,
  isKeelstoreError,
  KeelstoreError,
  StoreAccessError,
  StoreClosedError,
  StoreIOError,
} from "./errors.js";
export type { Logger } from "./logger.js";
export type { PageCache } from "./page-cache.js";
export { ScatteringStoreDataAccessor } from "./scattering-accessor.js";
export type { Store, StoreAccess } from "./store.js";
export { Tokens } from "./tokens.js";
