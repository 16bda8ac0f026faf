import { type BackendPlugin, checkResourceName, KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { MemoryAccessor, type MemoryResource } from "./memory-accessor.js";

/** A new, empty backend in RAM. Its data lives as long as the returned object. `name` only names it in errors. */
export function memoryBackend(name = "memory"): StoreDataAccessorFactory {
  if (typeof name !== "string" || name === "") {
    throw new KeelstoreError("INVALID_ARGUMENT", "The name of a memory backend must be some text");
  }
  const resources = new Map<string, MemoryResource>();
  return {
    name,
    shareable: true,
    createStoreDataAccessor(resource) {
      checkResourceName(name, resource);
      return new MemoryAccessor(resources, `${name}/${resource}`);
    },
  };
}

/** Serves `memory:` and `memory:label`. Each opening of such a URL gets a new, empty backend. */
export const memoryPlugin: BackendPlugin = {
  scheme: "memory",
  create(location, params) {
    const name = location === "" ? "memory" : `memory:${location}`;
    for (const key of params.keys()) {
      throw new KeelstoreError("INVALID_ARGUMENT", `${name}: unknown option ${JSON.stringify(key)}; there are none`);
    }
    return memoryBackend(name);
  },
};
