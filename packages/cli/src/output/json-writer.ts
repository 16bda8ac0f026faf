import { preview, type ResultSet } from "./result-set.js";
import { toJson } from "./value-text.js";

/** A result as JSON Lines. */
export function* jsonLines(result: ResultSet): Generator<string> {
  for (const object of jsonObjects(result)) yield `${object}\n`;
}

/** A result as a JSON array, one row to a line. */
export function* jsonArray(result: ResultSet): Generator<string> {
  let isFirst = true;
  for (const object of jsonObjects(result)) {
    yield `${isFirst ? "[" : ","}\n${object}`;
    isFirst = false;
  }
  yield isFirst ? "[]\n" : "\n]\n";
}

function* jsonObjects(result: ResultSet): Generator<string> {
  const keys = result.columns.map((name, at) => `${at === 0 ? "{" : ","}${toJson(name)}:`);
  const { rows, prefersDay } = preview(result);
  for (const row of rows) {
    let text = "";
    for (let at = 0; at < keys.length; at++) text += keys[at] + toJson(row[at], prefersDay[at]);
    yield `${text}}`;
  }
}
