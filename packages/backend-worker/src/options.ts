import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { KeelstoreError } from "@keelstore/api";
import { messageOf } from "./failure.js";

/** A module inside an installed package. Unlike a relative URL, it is still found once its user has been bundled. */
export interface PackagedModule {
  /** The name of a package that exports its `package.json`. */
  readonly package: string;
  /** The file, from the package's folder. */
  readonly path: string;
  /** Where to look for the package from: `import.meta.url`. */
  readonly from: string | undefined;
}

/** Which module to run in the worker thread, and how. */
export interface WorkerBackendOptions {
  /** Names the store in errors. Keep secrets out of it. */
  readonly name: string;
  /** A URL, an absolute path or a file in a package. Its default export is a `BackendModule`. */
  readonly module: URL | string | PackagedModule;
  /** For the module's default export, which gets a copy as by `structuredClone`. */
  readonly options?: unknown;
  /** How long the module may take over one call before it counts as hung. 30,000 by default; may be `Infinity`. */
  readonly timeoutMs?: number | undefined;
  /** Answers the module's `context.ask`. It also runs while this thread is blocked in a call, so it cannot be async. */
  readonly onRequest?: ((request: unknown) => unknown) | undefined;
}

/** Checked options, with every default filled in. */
export interface Settings {
  readonly name: string;
  /** A string is a URL. */
  readonly module: string | PackagedModule;
  readonly options: unknown;
  readonly timeoutMs: number;
  readonly onRequest: ((request: unknown) => unknown) | undefined;
}

const OPTION_NAMES = ["name", "module", "options", "timeoutMs", "onRequest"];

/** Checks `given` and completes it. */
export function resolveSettings(given: WorkerBackendOptions): Settings {
  const name: unknown = given?.name;
  if (typeof name !== "string" || name === "")
    throw invalid("worker backend", "name must be text that names the store");
  const { timeoutMs = 30_000, onRequest } = given;
  const unknown = Object.keys(given).find((key) => !OPTION_NAMES.includes(key));
  if (unknown !== undefined) {
    throw invalid(name, `unknown option ${JSON.stringify(unknown)}; the options are ${OPTION_NAMES.join(", ")}`);
  }
  if (typeof timeoutMs !== "number" || !(timeoutMs >= 1)) throw invalid(name, "timeoutMs must be a number, at least 1");
  if (onRequest !== undefined && typeof onRequest !== "function") throw invalid(name, "onRequest must be a function");
  return {
    name,
    module: checkedModule(name, given.module),
    options: copied(name, given.options),
    timeoutMs,
    onRequest,
  };
}

function checkedModule(name: string, module: WorkerBackendOptions["module"]): Settings["module"] {
  if (typeof module === "string") {
    if (isAbsolute(module)) return pathToFileURL(module).href;
    if (URL.canParse(module)) return module;
  } else if (typeof module === "object" && module !== null) {
    if ("href" in module) return String(module.href);
    if (typeof module.package === "string" && typeof module.path === "string") return { ...module };
  }
  throw invalid(name, 'module must be an absolute path, or a URL such as new URL("./backend.js", import.meta.url)');
}

/** By way of a port, since some test environments have no `structuredClone`. */
function copied(name: string, options: unknown): unknown {
  // Node 20 would copy it as an empty object.
  if (
    [options, ...Object.values(Object(options))].some(
      (value) => Object.prototype.toString.call(value) === "[object URL]",
    )
  ) {
    throw invalid(name, "a URL object cannot be copied to the worker thread; put its href in the options");
  }
  const { port1, port2 } = new MessageChannel();
  try {
    port1.postMessage(options);
    return receiveMessageOnPort(port2)?.message;
  } catch (error) {
    // The message quotes the source of a function, which may hold a secret.
    const problem = messageOf(error).replace(/^.*could not be cloned\.?$/s, "it holds a function or a symbol");
    throw invalid(name, `options cannot be copied to the worker thread: ${problem}`);
  } finally {
    port1.close();
  }
}

function invalid(name: string, problem: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", `${name}: ${problem}`);
}
