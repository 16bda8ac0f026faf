import { preview } from "../../base/faults.js";
import { listNames, sameNames, type TableDefinition } from "./definition.js";

/** How `given` differs from `stored`, one phrase for each difference. The order of columns and of indexes does not count. */
export function differences(stored: TableDefinition, given: TableDefinition): string[] {
  const found: string[] = [];
  for (const name of new Set([...stored.columnNames, ...given.columnNames])) {
    const [was, is] = [stored, given].map(({ columns }) => (Object.hasOwn(columns, name) ? columns[name] : "missing"));
    if (was !== is) found.push(`column ${preview(name)} is ${was} in the store and ${is} in the definition`);
  }
  if (!sameNames(stored.primaryKey, given.primaryKey)) {
    const [was, is] = [stored, given].map(({ primaryKey }) => listNames(primaryKey));
    found.push(`the primary key is ${was} in the store and ${is} in the definition`);
  }
  const compareIndexes = (one: TableDefinition, other: TableDefinition, where: string) => {
    for (const { columns, unique } of one.indexes) {
      if (other.indexes.some((index) => index.unique === unique && sameNames(index.columns, columns))) continue;
      found.push(`the ${unique ? "unique " : ""}index on ${listNames(columns)} is only in the ${where}`);
    }
  };
  compareIndexes(stored, given, "store");
  compareIndexes(given, stored, "definition");
  return found;
}
