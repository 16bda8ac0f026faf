import { extname } from "node:path";
import { KeelstoreError } from "@keelstore/node";
import { decode } from "./decoding.js";
import { type DelimitedOptions, DelimitedSource } from "./delimited-source.js";
import type { InputFile } from "./input-file.js";
import { type JsonOptions, JsonSource } from "./json-source.js";
import { detectLayout } from "./layout.js";
import type { Notes, RowSource } from "./row-source.js";
import { TextWindow } from "./text-window.js";

/** The formats that can be imported, which are also their files' extensions. */
export const INPUT_FORMATS = ["csv", "tsv", "json", "ndjson", "jsonl"] as const;

/** What the user has said about a file. Whatever is left out is detected. */
export interface SourceOptions extends DelimitedOptions, JsonOptions {
  readonly format?: (typeof INPUT_FORMATS)[number];
  readonly encoding?: string;
}

const SAMPLE_LENGTH = 128 * 1024;
const JSON_START = /^\s*(?:\{\s*["}]|\[\s*(?:[[{\]]|$))/;

/** Works out a file's encoding, format and layout from its name and its start. */
export function openSource(file: InputFile, options: SourceOptions, notes: Notes): RowSource {
  const open = () => new TextWindow(file.name, decode(file, options.encoding, notes));
  const window = open();
  while (!window.ended && window.text.length < SAMPLE_LENGTH) window.refill();
  if (window.ended && window.text.trim() === "") throw new KeelstoreError("INVALID_ARGUMENT", `${file.name} is empty`);

  const extension = extname(file.name).slice(1).toLowerCase();
  const format =
    options.format ??
    INPUT_FORMATS.find((known) => known === extension) ??
    (JSON_START.test(window.text) ? "json" : "csv");
  const isJson = format !== "csv" && format !== "tsv";
  const idle = idleFlags(options, isJson).join(", ");
  if (idle !== "") notes.add("idle", `${file.name} was read as ${format.toUpperCase()}, which has no use for ${idle}`);
  if (isJson) return new JsonSource(file.name, open, options, notes);
  const delimiter = options.delimiter ?? (options.format === "tsv" ? "\t" : undefined);
  const layout = detectLayout(window.text, { ...options, delimiter }, format === "tsv" ? "\t" : ",");
  return new DelimitedSource(file.name, open, layout, options, notes);
}

/** The flags that were given although they are for the other kind of file. */
function idleFlags(options: SourceOptions, isJson: boolean): string[] {
  const forJson = { "--rows": options.rows !== undefined, "--allow-nan": options.allowNan };
  const forCsv = {
    "--delimiter": options.delimiter !== undefined,
    "--null": options.null !== undefined,
    "--skip-lines": options.skipLines !== undefined,
    "--skip-footer": options.skipFooter !== undefined,
    "--no-header": !options.header,
    "--no-quotes": !options.quotes,
    "--backslash-escapes": options.backslashEscapes,
    "--keep-blank-rows": options.keepBlankRows,
    "--pad-rows": options.padRows,
    "--verbatim": options.verbatim,
  };
  return Object.entries(isJson ? forCsv : forJson).flatMap(([flag, isGiven]) => (isGiven ? [flag] : []));
}
