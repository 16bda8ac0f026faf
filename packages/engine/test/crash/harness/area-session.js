import { JournalledFileStore, LoggingBufferManager } from "@keelstore/engine";
import { edited, FILES } from "./model.js";
import { CACHE_PAGES } from "./workload.js";

const RESOURCES = ["a", "b", "c", FILES];
const NAMES = 32;
const ROOT = -1;

/** Runs a workload's steps on a buffer manager. Each group is a resource, with a directory of areas under its root. */
export class AreaSession {
  /** Changes cannot be rolled back, so a session that fails half way through some has to die. */
  outlivesFailure = false;
  durable = true;
  stores = new Map();

  constructor({
    backend,
    journalBackend = backend,
    pageSize = 4096,
    readOnly = false,
    enableLogging,
    logger,
    cachePages,
  }) {
    const options = { backend, journalBackend, pageSize, readOnly, enableLogging, logger };
    this.manager = new LoggingBufferManager({ ...options, maxPages: cachePages ?? CACHE_PAGES });
    this.readOnly = readOnly;
    this.manager.start();
  }

  perform({ kind, commits, variant }, commit) {
    for (const edits of commits) {
      commit(edits, () => {
        for (const edit of edits) this.apply(edit);
        if (kind === "shrink") this.closeStores();
        twice(() => this.manager.setCheckPoint(variant === 0 && kind !== "scattered"));
      });
    }
  }

  /** Everything that the store holds. `findAllocatedAreasNotIn` checks each heap on the way. */
  read() {
    const state = new Map();
    for (const group of RESOURCES) {
      if (!new JournalledFileStore(group, this.manager, true).exists()) continue;
      const store = this.store(group);
      const used = [store.getArea(ROOT).getFloat64()];
      for (let name = 0; name < NAMES; name++) {
        const id = this.entry(store, name, "getArea").getFloat64();
        if (id === 0) continue;
        used.push(id);
        state.set(`${group}/${name}`, textOf(store.getArea(id)));
      }
      const leaks = store.findAllocatedAreasNotIn(used);
      if (leaks.length > 0) throw new Error(`resource ${group} has leaked the areas ${leaks}`);
    }
    return state;
  }

  flush() {
    twice(() => this.manager.setCheckPoint(true));
  }

  close() {
    try {
      this.closeStores();
    } finally {
      this.manager.stop();
    }
  }

  apply(edit) {
    const { type, group, name } = edit;
    if (type === "drop") {
      this.store(group).delete();
      this.stores.delete(group);
    } else if (type === "clear") {
      for (let each = 0; each < NAMES; each++) this.apply({ type: "delete", group, name: each });
    } else {
      const store = this.store(group);
      const id = this.entry(store, name, "getArea").getFloat64();
      const key = `${group}/${name}`;
      const old = new Map(id === 0 || type === "put" ? [] : [[key, textOf(store.getArea(id))]]);
      this.replace(store, name, id, edited(old, [edit]).get(key));
    }
  }

  replace(store, name, oldId, text) {
    let id = 0;
    if (oldId !== 0) twice(() => store.deleteArea(oldId));
    if (text !== undefined) {
      id = twice(() => store.createArea(text.length)).id;
      twice(() => store.getMutableArea(id).put(Buffer.from(text, "latin1")));
    }
    twice(() => this.entry(store, name, "getMutableArea").putFloat64(id));
  }

  entry(store, name, getter) {
    const directory = store[getter](store.getArea(ROOT).getFloat64());
    directory.position = 8 * name;
    return directory;
  }

  store(group) {
    if (!this.stores.has(group)) {
      const store = new JournalledFileStore(group, this.manager, this.readOnly);
      const isNew = !store.exists();
      store.open();
      if (isNew) store.getMutableArea(ROOT).putFloat64(store.createArea(8 * NAMES).id);
      this.stores.set(group, store);
    }
    return this.stores.get(group);
  }

  closeStores() {
    for (const store of this.stores.values()) store.close();
    this.stores.clear();
  }
}

function textOf(area) {
  return area.get(Buffer.allocUnsafe(area.capacity)).toString("latin1");
}

/** A call that fails for want of space has changed nothing that a second try would trip over. */
function twice(call) {
  try {
    return call();
  } catch (error) {
    if (error.code !== "STORE_IO") throw error;
    return call();
  }
}
