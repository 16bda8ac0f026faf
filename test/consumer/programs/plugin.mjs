// This lies in a folder with its own copies of the two packages.
import { StoreAccessError, Tokens } from "@keelstore/api";
import { memoryBackend } from "@keelstore/backend-memory";

export { KeelstoreError } from "@keelstore/api";

export function register(container) {
  const create = (location) => {
    if (location === "forbidden") throw new StoreAccessError("own: no entry");
    return memoryBackend("own");
  };
  container.register(Tokens.BackendPlugin, { useValue: { scheme: "own", create } });
}
