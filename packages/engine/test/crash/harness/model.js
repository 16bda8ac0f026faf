// A state is a Map from "group/name" to text. A group is a map, the data files, or a resource of areas.

/** The group of the data files. */
export const FILES = "files";

/** The state after `edits`, which leave `state` as it is. */
export function edited(state, edits) {
  const next = new Map(state);
  for (const { type, group, name, text, position } of edits) {
    const key = `${group}/${name}`;
    const old = (next.get(key) ?? "").padEnd(position ?? 0, "\0");
    if (type === "put") next.set(key, text);
    else if (type === "delete") next.delete(key);
    else if (type === "write") next.set(key, old.slice(0, position) + text + old.slice(position + text.length));
    else if (type === "insert") next.set(key, old.slice(0, position) + text + old.slice(position));
    else if (type === "resize") next.set(key, old.slice(0, position));
    else for (const other of next.keys()) if (other.startsWith(`${group}/`)) next.delete(other);
  }
  return next;
}

/** The keys at which two states differ. */
export function differences(a, b) {
  const keys = [];
  for (const [key, text] of a) if (b.get(key) !== text) keys.push(key);
  for (const key of b.keys()) if (!a.has(key)) keys.push(key);
  return keys;
}

/** Throws unless `found` is one of the states `allowed`. */
export function assertOneOf(found, allowed) {
  if (allowed.some((state) => differences(state, found).length === 0)) return;
  const misses = allowed.map((state) => `[${differences(state, found).slice(0, 5).join(", ")}]`);
  throw new Error(`the store holds no state that it may: it differs from them at ${misses.join(" and ")}`);
}

/** What has been promised to the user, and so what a crash may leave. */
export class Ledger {
  /** States that commits have left behind since the last promise of durability. */
  undurable = [];
  /** The states of the commit in flight, and of failed ones that the store had no way to erase. */
  doubtful = [];

  constructor(state = new Map()) {
    this.state = state;
  }

  get afterKill() {
    return [this.state, ...this.doubtful];
  }

  get afterPowerCut() {
    return [...this.afterKill, ...this.undurable];
  }

  /** Runs `commit`, which makes `edits`. If it throws, they stay in doubt. */
  commit(edits, durable, commit) {
    const next = edited(this.state, edits);
    this.doubtful.push(next);
    commit();
    // A commit that changes nothing logs nothing, and so promises nothing.
    if (differences(next, this.state).length === 0) {
      this.doubtful.pop();
      return;
    }
    this.undurable.push(this.state, ...this.doubtful.slice(0, -1));
    this.doubtful = [];
    this.state = next;
    if (durable) this.undurable = [];
  }

  /** The store holds `state`, durably. */
  settle(state) {
    this.state = state;
    this.undurable = [];
    this.doubtful = [];
  }

  copy() {
    return Object.assign(new Ledger(this.state), { undurable: [...this.undurable], doubtful: [...this.doubtful] });
  }
}
