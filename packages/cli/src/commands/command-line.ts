import { createRequire } from "node:module";
import { Command, Option, type OutputConfiguration } from "commander";
import { INPUT_FORMATS } from "../input/open-source.js";
import { SECRET_SOURCES } from "../stores/secrets.js";
import {
  columnType,
  dateOrder,
  decimalMark,
  delimiter,
  encoding,
  mebibytes,
  nullWord,
  repeatable,
  wholeNumber,
} from "./flag-values.js";
import { OUTPUT_FORMATS } from "./output-format.js";

const DEFAULT_CACHE_MIB = 64;
const STORE = "a folder, or a URL such as mapped:./data or s3://bucket/prefix";

const KEY = "a key, such as user:7, 42 or '[\"ada\", 2026]'";
const NOTATION = `
Keys and values are JSON, with 42n, NaN, Infinity, undefined, Date(2024-01-31),
Bytes(01ff), Set([1]), Map([[1, 2]]) and Float32Array([0.5]) besides. Anything
else is text, and the text 42 is '"42"'. Put -- before a key such as -x.`;

/** Adds a command whose first argument is a store. */
type AddCommand = (name: string, description: string, examples: readonly string[]) => Command;

/** The commands with their arguments, flags and help, but no actions. Parsing throws instead of exiting. */
export function commandLine(output: OutputConfiguration): Command {
  const { version }: { version: string } = createRequire(import.meta.url)("../../package.json");
  const program = new Command("keelstore")
    .description("Fill a Keelstore store, look inside it, back it up, shrink it and rescue it.")
    .exitOverride()
    .configureOutput(output)
    .configureHelp({ showGlobalOptions: true, minWidthToWrap: 24 })
    .version(version, "-V, --version", "print the version")
    .option("--json", "print the result as JSON")
    .option("--plugin <module>", "load the backends that a package or file exports (repeatable)", repeatable)
    .option("--cache <MiB>", "memory for the page cache", mebibytes, DEFAULT_CACHE_MIB)
    .option("--key-from <source>", `where an encrypted store's key is: ${SECRET_SOURCES}`)
    .option("--passphrase-from <source>", "the same, for a passphrase");
  withExamples(program, [
    "import ./data flights.csv --index origin",
    'query ./data flights --where "origin = SFO and delay > 60" -n 10',
    "export ./data flights --format csv > flights.csv",
    "scan ./data sessions --prefix user: --limit 10",
    "info ./data --html data.html",
    "backup ./data ./data-copy",
    "import --help",
  ]);
  const add: AddCommand = (name, description, examples) =>
    withExamples(program.command(name).description(description).argument("<store>", STORE), examples);
  program.commandsGroup("Tables:");
  addTableCommands(add);
  program.commandsGroup("Maps:");
  addMapCommands(add);
  program.commandsGroup("Data files:");
  addFileCommands(add);
  program.commandsGroup("The whole store:");
  addStoreCommands(add);
  return program;
}

function addTableCommands(add: AddCommand): void {
  addImportFlags(
    add("import", "load a CSV, TSV, JSON or JSON Lines file into a table, all or nothing", [
      "import ./data airports.csv --key iata --index state,city",
      "import ./data sales.csv --date-order dmy --decimal comma --null n/a",
      "import ./data - --table events < events.jsonl",
    ]).argument("[file]", "the file, or - for standard input"),
  );
  add("export", "write a table or a map to standard output, in stored order", [
    "export ./data flights --format csv > flights.csv",
    "export ./data sessions --format ndjson | head",
  ])
    .argument("<table>", "a table or a map")
    .addOption(formatFlag("json unless given"))
    .addOption(nullFlag())
    .addOption(verbatimFlag())
    .option("--map", "take the map, where a table has the same name");
  addQueryFlags(
    add("query", "print the rows of a table that match, as a grid", [
      'query ./data flights --where "origin in (SFO, OAK) and delay > 60"',
      'query ./data flights --select origin,delay --order-by "delay desc" --limit 5',
      'query ./data flights --group-by origin -s "origin, count(*), avg(delay)"',
      "query ./data airports --where \"name like '%Intl%' or city is null\" --explain",
    ]).argument("<table>", "the table"),
  );
}

function addMapCommands(add: AddCommand): void {
  const addForMap: AddCommand = (...args) => takingKeys(add(...args)).argument("<map>", "the map");
  addForMap("get", "print the value under a key", ["get ./data users 42", `get ./data scores '["ada", 2026]'`])
    .argument("<key>", KEY)
    .option("--raw", "print text without its quotes, and bytes as they are");
  addForMap("put", "store a value under a key", [
    `put ./data users 42 '{"name": "Ada", "born": Date(1815-12-10)}'`,
    "put ./data settings theme < theme.json",
  ])
    .argument("<key>", KEY)
    .argument("[value]", "the value; without it, standard input is read")
    .addOption(
      new Option("--values <encoding>", "how a new map stores its values").choices([
        "msgpack",
        "json",
        "utf8",
        "binary",
      ]),
    );
  addForMap("delete", "delete a key and its value", ["delete ./data users 42"]).argument("<key>", KEY);
  addForMap("scan", "print a map's keys and values, in key order", [
    "scan ./data sessions --prefix user: --limit 10",
    "scan ./data readings --gte 'Date(2024-01-01)' --reverse",
  ])
    .option("-p, --prefix <start>", "keys that start with this text, bytes or array")
    .option("--gt <key>", "keys after this one")
    .option("--gte <key>", "this key and those after it")
    .option("--lt <key>", "keys before this one")
    .option("--lte <key>", "this key and those before it")
    .option("-r, --reverse", "the last key first")
    .option("-n, --limit <count>", "the most entries to print", wholeNumber)
    .option("--offset <count>", "entries to skip first", wholeNumber)
    .option("--keys", "print only the keys")
    .option("--count", "print only the number of entries")
    .addOption(formatFlag("instead of lines"))
    .addOption(verbatimFlag());
}

function addFileCommands(add: AddCommand): void {
  const addForFile: AddCommand = (...args) => takingKeys(add(...args)).argument("<key>", KEY);
  takingKeys(add("files", "list the data files and their sizes", ["files ./data"]))
    .option("--gte <key>", "this key and those after it")
    .option("--lte <key>", "this key and those before it")
    .addOption(formatFlag("instead of a grid"));
  addForFile("get-file", "copy a data file out", ["get-file ./data logo logo.png"]).argument(
    "[file]",
    "the file to write, or - for standard output",
  );
  addForFile("put-file", "copy a file in, all or nothing", ["put-file ./data logo logo.png"]).argument(
    "[file]",
    "the file to read, or - for standard input",
  );
  addForFile("delete-file", "delete a data file", ["delete-file ./data logo"]);
}

function addStoreCommands(add: AddCommand): void {
  add("info", "list a store's tables, indexes and maps, and the space that they take", [
    "info ./data",
    "info ./data --html data.html",
  ]).option("--html [file]", "write a page with a picture of the space, to a file or standard output");
  add("drop", "delete a table or a map; asks first on a terminal", ["drop ./data flights", "drop ./data cache --yes"])
    .argument("<name>", "the table or map")
    .option("-y, --yes", "do not ask")
    .addOption(new Option("--table", "only a table of that name").conflicts("map"))
    .option("--map", "only a map of that name");
  add("check", "verify a whole store, changing nothing; exits with 1 if it is damaged", ["check ./data"]);
  add("repair", "copy all that is readable to a new store, and list what was lost", [
    "repair ./data ./data-repaired",
  ]).argument("<target>", "the new store; the damaged one is not written to");
  add("compact", "shrink a store by giving back its free space", ["compact ./data"]);
  add("backup", "copy a store to a new one, on the same or another backend", [
    "backup ./data ./data-copy",
    "backup ./data s3://backups/data",
    "backup ./data gzip:./small --plugin keelstore-backend-gzip",
    "backup ./data ./data-encrypted --new-passphrase-from prompt",
  ])
    .argument("<target>", "the new store, where there is none yet")
    .option("--new-key-from <source>", `encrypt the copy with this key: ${SECRET_SOURCES}`)
    .option("--new-passphrase-from <source>", "the same, for a passphrase")
    .addOption(
      new Option("--decrypt", "make a copy that is not encrypted").conflicts(["newKeyFrom", "newPassphraseFrom"]),
    );
}

function addImportFlags(command: Command): void {
  command
    .optionsGroup("The table:")
    .option("-t, --table <name>", "the table to create or add to (default: the file's name)")
    .option("-k, --key <columns>", "the primary key, such as id or origin,day", repeatable)
    .option("-i, --index <columns>", "an index on these columns (repeatable)", repeatable)
    .option("--unique <columns>", "a unique index (repeatable)", repeatable)
    .option("--type <column=type>", "a column's type, or with * every column's (repeatable)", columnType)
    .option("--replace", "replace the table if it exists, instead of adding to it")
    .option("--upsert", "update the rows whose key is there already, instead of refusing them")
    .optionsGroup("The file (detected unless given):")
    .addOption(new Option("-f, --format <format>", "the file's format").choices(INPUT_FORMATS))
    .option("--encoding <name>", "such as utf-8, windows-1251 or shift_jis", encoding)
    .option("--date-order <order>", "dmy or mdy, for dates like 01/02/2024", dateOrder)
    .option("--rows <path>", "JSON: where the rows are, such as data.items, or . for the outer object's members")
    .option("--allow-nan", "JSON: read NaN as null, and Infinity as a number")
    .optionsGroup("CSV and TSV:")
    .option("--delimiter <character>", "a character, tab, or none for a single column", delimiter)
    .option("--decimal <mark>", "point or comma, for numbers like 1.234", decimalMark)
    .option("--null <word>", "a word that stands for null, such as NA (repeatable)", repeatable)
    .option("--skip-lines <count>", "the lines above the header", wholeNumber)
    .option("--skip-footer <count>", "rows to leave out at the end", wholeNumber)
    .option("--no-header", "the first line is data; columns are named column_1 and so on")
    .option("--no-quotes", "quotes are ordinary characters")
    .option("--backslash-escapes", 'a quote inside a quoted cell is written \\"')
    .option("--keep-blank-rows", "a blank line is a row of nulls")
    .option("--pad-rows", "fill rows that have too few cells with nulls")
    .option("--verbatim", "keep spaces, apostrophes and line ends in cells as they are");
}

function addQueryFlags(command: Command): void {
  command
    .option(
      "-w, --where <condition>",
      "= != < <= > >= in, between, like, ilike, contains, is null; and, or, not (repeatable)",
      repeatable,
    )
    .option(
      "-s, --select <columns>",
      "the columns to print, such as origin,delay, or count(*), sum, avg, min and max of one",
      repeatable,
    )
    .option("-g, --group-by <columns>", "one row for each group; --select names the aggregates", repeatable)
    .option("--having <condition>", "as --where, for the groups (repeatable)", repeatable)
    .option("-o, --order-by <columns>", 'such as "origin, delay desc"', repeatable)
    .option("-n, --limit <count>", "the most rows to print", wholeNumber)
    .option("--offset <count>", "rows to skip first", wholeNumber)
    .option("--count", "print only the number of rows")
    .option("--explain", "print the plan instead of running it")
    .option("--wide", "a grid of whole cells, however narrow the terminal")
    .addOption(formatFlag("instead of a grid"))
    .addOption(nullFlag())
    .addOption(verbatimFlag());
}

function takingKeys(command: Command): Command {
  return command
    .option("--text", "keys and values are plain text, whatever they look like")
    .addHelpText("after", NOTATION);
}

function verbatimFlag(): Option {
  return new Option("--verbatim", "CSV: no apostrophe before text that a spreadsheet would run, such as +44");
}

function formatFlag(remark: string): Option {
  return new Option("-f, --format <format>", `the output's format, ${remark}`).choices(OUTPUT_FORMATS);
}

function nullFlag(): Option {
  return new Option("--null <word>", "CSV: a word to write for null, such as NA").argParser(nullWord);
}

function withExamples(command: Command, examples: readonly string[]): Command {
  return command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  keelstore ${example}`).join("\n")}`);
}
