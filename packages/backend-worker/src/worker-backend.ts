import { checkResourceName, type StoreDataAccessorFactory } from "@keelstore/api";
import { BridgedAccessor } from "./caller/bridged-accessor.js";
import { Link } from "./caller/link.js";
import { resolveSettings, type WorkerBackendOptions } from "./options.js";

/** A synchronous backend, with `syncAsync`, over a module that returns promises. The first call starts the module. */
export function workerBackend(options: WorkerBackendOptions): StoreDataAccessorFactory {
  const settings = resolveSettings(options);
  const { name } = settings;
  let link: Link | undefined;
  const currentLink = (): Link => {
    // A broken link has lost its locks. Whoever relied on them must not reach the medium again before closing.
    if (link === undefined || (link.isBroken && link.resources.size === 0)) link = Link.start(settings);
    return link;
  };
  return {
    name,
    // A write returns before it reaches the medium, so it would not survive the death of this process.
    remote: true,
    createStoreDataAccessor(resource) {
      checkResourceName(name, resource);
      return new BridgedAccessor(currentLink, resource, `${name} (resource "${resource}")`);
    },
  };
}
