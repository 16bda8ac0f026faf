/** A map with ASCII keys as a sorted array of entries. */
export class SortedModel {
  constructor(entries = []) {
    this.all = entries;
  }

  clone() {
    return new SortedModel(this.all.slice());
  }

  indexOf(key) {
    let [low, high] = [0, this.all.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.all[middle][0] < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  has(key) {
    return this.all[this.indexOf(key)]?.[0] === key;
  }

  get(key) {
    return this.has(key) ? this.all[this.indexOf(key)][1] : undefined;
  }

  put(key, value) {
    this.all.splice(this.indexOf(key), this.has(key) ? 1 : 0, [key, value]);
  }

  delete(key) {
    return this.has(key) && this.all.splice(this.indexOf(key), 1).length === 1;
  }

  entries({ reverse, offset = 0, limit = Number.POSITIVE_INFINITY, ...bounds } = {}) {
    const found = this.all.filter(([key]) => isWithin(key, bounds));
    return (reverse ? found.reverse() : found).slice(offset, offset + limit);
  }

  count(bounds) {
    return this.entries(bounds).length;
  }

  clear(bounds = {}) {
    const before = this.all.length;
    this.all = this.all.filter(([key]) => !isWithin(key, bounds));
    return before - this.all.length;
  }
}

function isWithin(key, { gt, gte, lt, lte, prefix = "" }) {
  return key.startsWith(prefix) && !(key <= gt) && !(key < gte) && !(key >= lt) && !(key > lte);
}
