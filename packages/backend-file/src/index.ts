export type { FileAccessor } from "./file-accessor.js";
export { FileStore, fileBackend, filePlugin } from "./file-backend.js";
export { defineFileBackend, type FileBackendKind } from "./file-backend-kind.js";
export type { FileBackendOptions } from "./file-options.js";
