export type { BackendPlugin, LockMode, StoreDataAccessor, StoreDataAccessorFactory } from "./backend.js";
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
export { Tokens } from "./tokens.js";
