// A medium in this thread's memory, which answers a turn later and misbehaves on request. Factories with the same
// `place` share their resources. `faults` maps a method to what it does when the resource is named "faulty".
import { setImmediate as turn } from "node:timers/promises";
import { KeelstoreError } from "@keelstore/api";

const places = new Map();

const FAULTS = {
  throw: () => Promise.reject(Object.assign(new Error("disk on fire"), { code: "EFIRE" })),
  coded: () => Promise.reject(new KeelstoreError("LIMIT", "over quota", { cause: new Error("the plan is full") })),
  unbranded: () => Promise.reject(Object.assign(new Error("no entry"), { code: "STORE_ACCESS" })),
  null: () => Promise.reject(null),
  text: () => "12",
  hang: () => new Promise(() => {}),
  spin() {
    for (;;);
  },
  exit: () => process.exit(3),
  crash: () => new Promise(() => setImmediate(() => Promise.reject(new Error("nobody caught this")))),
};

/** `gate` is shared memory: writes and syncs wait while its first number is 0, and its second counts the calls. */
export default async function medium({ place = {}, faults = {}, gate, overlaps } = {}, { ask }) {
  if (!places.has(place)) places.set(place, { resources: new Map(), locks: new Map() });
  const { resources, locks } = places.get(place);
  const passGate = () => gate && Atomics.waitAsync(gate, 0, 0).value;
  let isInCall = false;

  function createStoreDataAccessor(resource) {
    const plain = {
      exists: () => resources.has(resource),
      delete: () => resources.delete(resource),
      open(readOnly) {
        if (readOnly && !resources.has(resource)) throw new Error(`${resource} does not exist`);
        resources.set(resource, resources.get(resource) ?? Buffer.alloc(0));
      },
      close: () => locks.delete(plain),
      tryLock(mode) {
        const rivals = [...locks].filter(([holder, held]) => holder !== plain && held.resource === resource);
        if (rivals.some(([, held]) => held.mode === "exclusive" || mode === "exclusive")) return false;
        return Boolean(locks.set(plain, { resource, mode }));
      },
      lockHolder: () => "a rival",
      getSize: () => (resource === "asked" ? ask("size") : resources.get(resource).length),
      setSize: (size) => resources.set(resource, Buffer.concat([resources.get(resource), Buffer.alloc(0)], size)),
      read: (position, into) => resources.get(resource).copy(into, 0, position),
      async write(position, bytes) {
        await passGate();
        resources.get(resource).set(bytes, position);
      },
      sync: passGate,
    };
    const slowed = Object.entries(plain).map(([method, run]) => [
      method,
      async (...args) => {
        if (isInCall) throw new Error(`${method} overlaps another call`);
        isInCall = true;
        if (gate) Atomics.add(gate, 1, 1);
        try {
          await turn();
          return await ((resource === "faulty" && FAULTS[faults[method]]) || run)(...args);
        } finally {
          isInCall = false;
        }
      },
    ]);
    return { ...Object.fromEntries(slowed), ...(overlaps && { syncAsync: FAULTS[faults.syncAsync] ?? passGate }) };
  }
  return { createStoreDataAccessor };
}
