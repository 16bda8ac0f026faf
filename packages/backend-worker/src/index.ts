export type { AsyncAccessor, AsyncBackend, BackendModule, WorkerContext } from "./async-backend.js";
export type { PackagedModule, WorkerBackendOptions } from "./options.js";
export { workerBackend } from "./worker-backend.js";
