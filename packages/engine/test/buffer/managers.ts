import { SimulatedDisk } from "@keelstore/conformance";
import { JournalledFileStore, LoggingBufferManager } from "@keelstore/engine";

/** A started buffer manager on a simulated disk, with a small cache. */
export function started(disk = new SimulatedDisk(), options = {}) {
  const manager = new LoggingBufferManager({ backend: disk.backend(), maxPages: 16, ...options });
  manager.start();
  return manager;
}

export function opened(manager, resource, readOnly = false) {
  const store = new JournalledFileStore(resource, manager, readOnly);
  store.open();
  return store;
}

/** Adds an area that holds `text`, and returns its id. */
export function add(store, text) {
  const writer = store.createArea(text.length);
  writer.put(Buffer.from(text));
  writer.finish();
  return writer.id;
}

/** The texts of a resource's areas, or `undefined` if there is no such resource. */
export function textsIn(manager, resource) {
  const store = new JournalledFileStore(resource, manager, true);
  if (!store.exists()) return undefined;
  store.open();
  const areas = store.getAllAreas().map((id) => store.getArea(id));
  const texts = areas.map((area) => Buffer.from(area.get(area.capacity)).toString());
  store.close();
  return texts;
}

/** A manager on what the disk would hold if the power were cut now and all that is unsynced lost. */
export function afterPowerCut(disk, options = {}) {
  const copy = disk.clone();
  copy.cutPower("none");
  return started(copy, options);
}

/** The calls that `action` makes, each as its kind and resource. */
export function callsOf(disk, action) {
  const calls = [];
  disk.observe(({ kind, path }) => calls.push(`${kind} ${path}`));
  action();
  disk.observe(undefined);
  return calls;
}
