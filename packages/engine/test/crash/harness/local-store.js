import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { AreaSession } from "./area-session.js";
import { DatabaseSession } from "./database-session.js";

export const LOCAL_BACKENDS = { file: fileBackend, mapped: mappedBackend };

/** Opens a store in real files. `place` has its `directory`, the `backend`'s name, `areas` and the session's options. */
export function openLocal(place, options = {}) {
  const Session = place.areas ? AreaSession : DatabaseSession;
  return new Session({ ...place, backend: LOCAL_BACKENDS[place.backend](place.directory), ...options });
}
