import { filePlugin } from "@keelstore/backend-file";
import { mappedPlugin } from "@keelstore/backend-mapped";
import { memoryPlugin } from "@keelstore/backend-memory";
import { s3Plugin } from "@keelstore/backend-s3";
import { createContainer, type Database, type OpenOptions, open, Tokens } from "@keelstore/engine";
import { flightProcedures } from "./relational.js";

/** Opens a store by its URL. The engine knows no backend until a plugin is registered in its container. */
export function openStore(url: string, options: OpenOptions = {}): Database {
  const container = createContainer();
  for (const plugin of [filePlugin, mappedPlugin, memoryPlugin, s3Plugin]) {
    container.register(Tokens.BackendPlugin, { useValue: plugin });
  }
  container.register(Tokens.ProcedureModule, { useValue: flightProcedures });
  return open(url, { ...options, container });
}
