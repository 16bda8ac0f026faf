import { Random, someText } from "./seeded.js";

export const UTF8 = { values: "utf8" };

/**
 * A model for transactions whose order is not known beforehand. Each reads the number of the one before it from the
 * store, and writes its own with some entries that follow from it. So one number tells all that a store must hold.
 */
export class Lineage {
  parents = new Map();
  edits = new Map();
  count = 0;

  constructor(seed, keys = 150) {
    this.seed = seed;
    this.keys = keys;
  }

  /** `undefined` deletes. Now and then a transaction is large, or empties a range. */
  editsOf(id) {
    if (!this.edits.has(id)) this.edits.set(id, this.makeEdits(id));
    return this.edits.get(id);
  }

  makeEdits(id) {
    const random = new Random(this.seed * 100_003 + id);
    const first = random.below(this.keys);
    if (random.oneIn(40)) return Array.from({ length: this.keys / 2 }, (_, n) => [(first + n) % this.keys, undefined]);
    return Array.from({ length: random.oneIn(15) ? this.keys / 3 : random.between(1, 3) }, () => [
      random.below(this.keys),
      random.oneIn(6) ? undefined : someText(random, random.between(1, random.pick([200, 1300, 1300, 5000]))),
    ]);
  }

  /** Makes the next transaction's writes through `view`, and returns its number. */
  write(view) {
    const id = ++this.count;
    const parent = lastIn(view);
    this.parents.set(id, parent);
    // A listener of this map hears the number of each transaction, and of the one before it.
    view.map("newest").put(id, true);
    view.map("newest").delete(parent);
    const entries = view.map("entries", UTF8);
    for (const [key, text] of this.editsOf(id)) {
      if (text === undefined) entries.delete(key);
      else entries.put(key, text);
    }
    view.map("last").put(0, id);
    return id;
  }

  /** The transactions that led up to `id`, and itself, oldest first. */
  lineOf(id) {
    const line = [];
    for (let at = id; at !== 0; at = this.parents.get(at)) {
      if (!this.parents.has(at)) throw new Error(`the store holds transaction ${at}, which never ran`);
      line.push(at);
    }
    return line.reverse();
  }

  /** Throws unless `view` holds exactly one line of transactions, with all of `required` in it. Returns its last. */
  verify(view, required = []) {
    const last = lastIn(view);
    const line = this.lineOf(last);
    const known = new Set(line);
    const lost = [...required].filter((id) => id !== 0 && !known.has(id));
    if (lost.length > 0) throw new Error(`transactions ${lost} are lost: the store ends at ${last}`);
    const expected = new Map();
    for (let at = line.length - 1; at >= 0 && expected.size < this.keys; at--) {
      for (const [key, text] of this.editsOf(line[at]).toReversed()) if (!expected.has(key)) expected.set(key, text);
    }
    const found = new Map(view.map("entries", UTF8).entries());
    for (let key = 0; key < this.keys; key++) {
      if (found.get(key) !== expected.get(key)) throw new Error(`key ${key} is not as transaction ${last} left it`);
    }
    return last;
  }
}

export function lastIn(view) {
  return view.map("last").get(0) ?? 0;
}

export function assertSound(db) {
  const { problems } = db.check();
  if (problems.length > 0) throw new Error(problems.join("; "));
}
