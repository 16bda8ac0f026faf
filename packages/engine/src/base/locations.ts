import { type BackendPlugin, isKeelstoreError, type StoreDataAccessorFactory, Tokens } from "@keelstore/api";
import { SystemResource } from "@keelstore/journal/internal";
import { fault, preview } from "./faults.js";
import type { DependencyContainer } from "./injection.js";
import { checkBackend, checkMethods } from "./options.js";

/** Where a store is: a backend, a URL that a registered plugin serves, or a path for the `file` plugin. */
export type StoreLocation = StoreDataAccessorFactory | string | URL;

/** Two letters at least, so that a Windows drive is a path. */
const URL_PARTS = /^([a-z][a-z0-9+.-]+):([^?]*)(?:\?(.*))?$/is;
/** What SQLite calls a database in memory. It is a directory only if a store of that name is already there. */
const SQLITE_MEMORY = ":memory:";
const SUBJECT = "Keelstore";

/** The backend that a location stands for, found among the container's plugins. Only `:memory:` takes I/O. */
export function backendAt(location: StoreLocation, container: DependencyContainer): StoreDataAccessorFactory {
  if (typeof location !== "string" && !isUrl(location)) return checkBackend(SUBJECT, "the location", location);
  const text = String(location);
  if (text === "") throw fault("INVALID_ARGUMENT", SUBJECT, "the location is empty");
  const parts = URL_PARTS.exec(text);
  // Parameters and user names can hold secrets, so errors leave them out.
  const subject = preview(parts === null ? text : `${parts[1]}:${parts[2].replace(/^\/\/[^/]*@/, "//")}`);
  const scheme = parts?.[1].toLowerCase() ?? "file";
  const plugin = pluginFor(subject, scheme, container);
  try {
    const path = parts === null ? text : decodeURIComponent(parts[2]);
    const backend = checkBackend(subject, "the plugin's result", plugin.create(path, new URLSearchParams(parts?.[3])));
    if (scheme !== "file" || path !== SQLITE_MEMORY || holdsStore(backend)) return backend;
    return backendAt(`memory:?${parts?.[3] ?? ""}`, container);
  } catch (error) {
    if (isKeelstoreError(error)) throw error;
    const { message } = Object(error);
    throw fault("INVALID_ARGUMENT", subject, typeof message === "string" ? message : preview(error), error);
  }
}

/** Also knows the `URL` of another realm. */
function isUrl(location: StoreLocation): location is URL {
  return Object.prototype.toString.call(location) === "[object URL]";
}

function holdsStore(backend: StoreDataAccessorFactory): boolean {
  return backend.createStoreDataAccessor(SystemResource.header).exists();
}

function pluginFor(subject: string, scheme: string, container: DependencyContainer): BackendPlugin {
  const plugins = container.isRegistered(Tokens.BackendPlugin, true)
    ? container.resolveAll<BackendPlugin>(Tokens.BackendPlugin)
    : [];
  for (const plugin of plugins) checkMethods(subject, "a backend plugin", plugin, "a BackendPlugin", ["create"]);
  const plugin = plugins.findLast((each) => String(each.scheme).toLowerCase() === scheme);
  if (plugin !== undefined) return plugin;
  const known = [...new Set(plugins.map((each) => each.scheme))].join(", ") || "none";
  throw fault("INVALID_ARGUMENT", subject, `no backend plugin serves the scheme "${scheme}"; registered are: ${known}`);
}
