import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { KeelstoreError } from "@keelstore/api";

/** Options of the file and mapped backends. Each is also a URL parameter. */
export interface FileBackendOptions {
  /** Spreads each resource over files of this many bytes. A store must always be opened with the same value. */
  readonly maxSliceSize?: number | undefined;
  /** Ends every file name: `"db"` or `".db"` gives `data.db` and `data.001.db`. */
  readonly fileExtension?: string | undefined;
  /** `false` takes no locks, for systems that have none. Two threads or processes at once will then ruin the store. */
  readonly locking?: boolean | undefined;
  /** The permissions of new files, such as `0o600`, whatever the umask. By default, those of the store's other files. */
  readonly mode?: number | undefined;
}

const RULES = new Map<string, { expected: string; accepts(value: unknown): boolean }>([
  [
    "maxSliceSize",
    { expected: "a positive whole number of bytes", accepts: (size) => Number.isSafeInteger(size) && Number(size) > 0 },
  ],
  [
    "fileExtension",
    {
      expected: 'letters, digits, "_" and "-", as in "db"',
      accepts: (text) => typeof text === "string" && /^(\.?[\w-]+(\.[\w-]+)*)?$/.test(text),
    },
  ],
  ["locking", { expected: "true or false", accepts: (flag) => typeof flag === "boolean" }],
  [
    "mode",
    {
      expected: "octal permissions that let the owner read and write, and nobody execute, such as 0o600 (600 in a URL)",
      accepts: (mode) => typeof mode === "number" && mode === ((mode & 0o066) | 0o600),
    },
  ],
]);

/** Throws `INVALID_ARGUMENT` for an unknown option or a bad value. */
export function checkOptions(store: string, options: unknown): asserts options is FileBackendOptions {
  if (typeof options !== "object" || options === null) {
    throw invalid(`${store}: the options must be an object, not ${show(options)}`);
  }
  for (const [key, value] of Object.entries(options)) {
    const rule = RULES.get(key);
    if (rule === undefined) {
      throw invalid(`${store}: unknown option ${show(key)}; the options are ${[...RULES.keys()].join(", ")}`);
    }
    if (value !== undefined && !rule.accepts(value)) {
      throw invalid(`${store}: ${key} must be ${rule.expected}, not ${show(value)}`);
    }
  }
}

/** The options that the parameters of a URL stand for. */
export function optionsFromParams(store: string, params: URLSearchParams): FileBackendOptions {
  const entries = [...params].map(([key, text]): [string, unknown] => {
    if (params.getAll(key).length > 1) throw invalid(`${store}: the option ${show(key)} is given more than once`);
    if (key === "maxSliceSize" && /^\d+$/.test(text)) return [key, Number(text)];
    if (key === "mode" && /^(0o?)?[0-7]{3}$/.test(text)) return [key, Number.parseInt(text.slice(-3), 8)];
    if (key === "locking" && (text === "true" || text === "false")) return [key, text === "true"];
    return [key, text];
  });
  const options = Object.fromEntries(entries);
  checkOptions(store, options);
  return options;
}

/** The path that the location of a URL stands for: `./data` and `/data` as they are, and `///data` as in a file URL. */
export function pathFromLocation(location: string): string {
  if (!location.startsWith("//")) return location;
  return pathFromUrl(`file:${location.replace(/[%?#\\\0- ]/g, encodeURIComponent)}`);
}

/** Checks a path and makes it absolute, so that a later change of the working directory cannot move the store. */
export function absolutePath(location: string | URL): string {
  const path = Object.prototype.toString.call(location) === "[object URL]" ? pathFromUrl(String(location)) : location;
  if (typeof path !== "string") throw invalid(`The path of a store must be a string or a URL, not ${show(path)}`);
  if (path === "") throw invalid("The path of a store must not be empty");
  if (path.includes("\0")) throw invalid(`The path ${show(path)} holds a NUL character`);
  if (!path.isWellFormed()) throw invalid(`The path ${show(path)} holds a lone surrogate`);
  return resolve(path);
}

function pathFromUrl(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (cause) {
    const message = `${show(url)} is not a local path; write file:./relative or file:///absolute`;
    throw new KeelstoreError("INVALID_ARGUMENT", message, { cause });
  }
}

/** Text goes in double quotes, as in the messages of the other packages. */
function show(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : inspect(value);
}

function invalid(message: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", message);
}
