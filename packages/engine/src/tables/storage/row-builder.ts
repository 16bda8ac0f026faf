import { fromCell, isOwnValue, type Reader } from "../schema/cell.js";
import type { Column } from "../schema/column.js";
import type { UntypedRow } from "../schema/row-types.js";

type ValueReader = () => unknown;
type Build = (readers: readonly ValueReader[]) => UntypedRow;

/** Past this many columns an object is a dictionary anyway. */
const MAX_COMPILED_COLUMNS = 120;
const MAX_REMEMBERED_NAMES = 8192;

/** A node in the tree of column lists that have been built. */
interface Shape {
  build: Build | undefined;
  readonly longer: Map<string, Shape>;
}

let shapes: Shape = { build: undefined, longer: new Map() };
let rememberedNames = 0;
let compiled = 0;
let mayCompile = true;

/** Makes a new row object from the cells that `readerOf` gives, each time it is called. */
export function rowBuilder(columns: readonly Column[], readerOf: (position: number) => Reader): () => UntypedRow {
  const build = buildFor(columns);
  const readers = columns.map(({ kind }, position): ValueReader => {
    const read = readerOf(position);
    return isOwnValue(kind) ? read : () => fromCell(kind, read());
  });
  return () => build(readers);
}

function buildFor(columns: readonly Column[]): Build {
  if (rememberedNames > MAX_REMEMBERED_NAMES) {
    shapes = { build: undefined, longer: new Map() };
    rememberedNames = 0;
  }
  let shape = shapes;
  for (const { name } of columns) {
    let longer = shape.longer.get(name);
    if (longer === undefined) {
      longer = { build: undefined, longer: new Map() };
      shape.longer.set(name, longer);
      rememberedNames++;
    }
    shape = longer;
  }
  if (shape.build === undefined) {
    const names = columns.map(({ name }) => name);
    shape.build = compile(names) ?? interpret(names);
  }
  return shape.build;
}

/**
 * A function for this list of columns alone, so that V8 sees one shape and one reader at each place. Its source holds
 * only numbers of ours; the names are passed in. The serial number stops V8 from sharing feedback between equal sources.
 */
function compile(names: readonly string[]): Build | undefined {
  if (!mayCompile || names.length > MAX_COMPILED_COLUMNS) return undefined;
  const parameters = names.map((_, place) => `name${place}`);
  const members = names.map((_, place) => `[name${place}]: readers[${place}]()`);
  try {
    return new Function(...parameters, `return function row${compiled++}(readers) { return {${members}}; }`)(...names);
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
    mayCompile = false;
    return undefined;
  }
}

function interpret(names: readonly string[]): Build {
  // A copy of the template owns every name, so assigning to "__proto__" sets a property like any other.
  const template: UntypedRow = Object.fromEntries(names.map((name) => [name, null]));
  return (readers) => {
    const row = { ...template };
    for (let place = 0; place < names.length; place++) row[names[place]] = readers[place]();
    return row;
  };
}
