/**
 * Wraps a simulated disk's backend in a page cache like Linux's: after a failed sync the unsynced bytes stay readable
 * but count as clean, so no later sync takes them to the disk unless they are written again.
 */
export function withForgetfulCache(disk) {
  const backend = disk.backend();
  const caches = new Map();
  const createStoreDataAccessor = (name) => {
    if (!caches.has(name)) caches.set(name, { undo: [], stranded: new Map() });
    const { undo, stranded } = caches.get(name);
    const inner = backend.createStoreDataAccessor(name);
    const passed = ["exists", "delete", "open", "close", "tryLock", "getSize", "setSize"];
    return {
      ...Object.fromEntries(passed.map((method) => [method, inner[method].bind(inner)])),
      read(position, into) {
        inner.read(position, into);
        for (const [at, byte] of stranded)
          if (at >= position && at < position + into.length) into[at - position] = byte;
      },
      write(position, bytes) {
        const before = new Uint8Array(bytes.length);
        inner.read(position, before);
        inner.write(position, bytes);
        undo.push({ position, before, after: bytes.slice() });
        for (const at of stranded.keys()) if (at >= position && at < position + bytes.length) stranded.delete(at);
      },
      sync() {
        const unsynced = undo.splice(0);
        try {
          inner.sync();
        } catch (error) {
          // What has been cut off since is neither cached nor on the disk.
          const kept = unsynced.filter(({ position, after }) => position + after.length <= inner.getSize());
          for (const { position, after } of kept)
            for (const [at, byte] of after.entries()) stranded.set(position + at, byte);
          for (const { position, before } of kept.reverse()) inner.write(position, before);
          throw error;
        }
      },
    };
  };
  return { name: backend.name, createStoreDataAccessor };
}
