import { KeelstoreError, StoreIOError } from "@keelstore/api";
import type { AsyncAccessor, AsyncBackend, WorkerContext } from "../async-backend.js";
import { messageOf } from "../failure.js";

const METHODS = ["exists", "delete", "open", "close", "tryLock", "getSize", "setSize", "read", "write", "sync"];

/** The error for a module that does not keep the contract. */
export function breach(problem: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", problem);
}

/** Imports the module at `url`, and has it make a backend. */
export async function loadBackend(url: string, options: unknown, context: WorkerContext): Promise<AsyncBackend> {
  const shown = url.startsWith("data:") ? "at a data: URL" : url;
  const exported = await import(url).catch((cause: unknown) => {
    throw new StoreIOError(`cannot load the module ${shown}: ${messageOf(cause)}`, { cause });
  });
  // Compiled to CommonJS, a default export is a member of the module's exports.
  const create: unknown = exported.default?.default ?? exported.default;
  if (typeof create !== "function") throw breach(`the default export of the module ${shown} must be a function`);
  const backend = await create(options, context);
  if (typeof backend?.createStoreDataAccessor === "function") return backend;
  throw breach(`the default export of the module ${shown} must return an object with createStoreDataAccessor()`);
}

/** A closed accessor that has all ten methods. */
export async function accessorOf(backend: AsyncBackend, resource: string): Promise<AsyncAccessor> {
  const accessor = await backend.createStoreDataAccessor(resource);
  const missing = METHODS.filter((method) => typeof Object(accessor)[method] !== "function");
  if (missing.length > 0) throw breach(`the module's accessor lacks ${missing.map((name) => `${name}()`).join(", ")}`);
  return accessor;
}
