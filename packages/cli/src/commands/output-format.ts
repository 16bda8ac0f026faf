import { csvLines } from "../output/csv-writer.js";
import { jsonArray, jsonLines } from "../output/json-writer.js";
import type { ResultSet } from "../output/result-set.js";
import { UsageError } from "../process/usage-error.js";
import type { Context } from "./context.js";

/** The values of `--format` in the commands that write rows. */
export const OUTPUT_FORMATS = ["json", "ndjson", "jsonl", "csv"] as const;

/** The flags that choose how rows are written. */
export interface FormatOptions {
  readonly format?: (typeof OUTPUT_FORMATS)[number];
  readonly null?: string;
  readonly verbatim?: boolean;
}

/** Turns a result into text, piece by piece. */
export type Writer = (result: ResultSet) => Iterable<string>;

/** The writer that `--format` and `--json` agree on, if either is given. */
export function chosenWriter({ json, printer }: Context, options: FormatOptions): Writer | undefined {
  const { format } = options;
  if (format === "csv") {
    if (json) throw new UsageError("--json cannot go with --format csv");
    return (result) => csvLines(result, options, (text) => printer.note(text));
  }
  if (options.null !== undefined) throw new UsageError("--null needs --format csv");
  if (options.verbatim) throw new UsageError("--verbatim needs --format csv");
  if (format === "ndjson" || format === "jsonl") return jsonLines;
  return json || format === "json" ? jsonArray : undefined;
}
