/**
 * The smallest conformant backend: plain objects that throw plain errors. `sabotage` is given each accessor and the
 * state behind it, and returns the methods to replace.
 */
export function plainBackend(sabotage = () => ({}), files = new Map(), locks = new Map()) {
  return {
    name: "plain",
    files,
    createStoreDataAccessor(name) {
      if (!locks.has(name)) locks.set(name, new Map());
      const holders = locks.get(name);
      const range = (position, length) => {
        if (position + length > files.get(name).length) throw new Error("out of range");
        return files.get(name).subarray(position, position + length);
      };
      const sound = {
        exists: () => files.has(name),
        delete: () => void files.delete(name),
        open(readOnly) {
          if (files.has(name)) return;
          if (readOnly) throw new Error("missing");
          files.set(name, new Uint8Array(0));
        },
        close: () => void holders.delete(sound),
        tryLock(mode) {
          const rivals = [...holders].filter(([holder]) => holder !== sound);
          if (rivals.some(([, held]) => held === "exclusive" || mode === "exclusive")) return false;
          holders.set(sound, mode);
          return true;
        },
        getSize: () => files.get(name).length,
        setSize(size) {
          const next = new Uint8Array(size);
          next.set(files.get(name).subarray(0, size));
          files.set(name, next);
        },
        read: (position, into) => into.set(range(position, into.length)),
        write: (position, bytes) => range(position, bytes.length).set(bytes),
        sync() {},
      };
      return { ...sound, ...sabotage({ sound, name, files, holders, range }) };
    },
  };
}

/** `factory`, with the methods that `replace` returns for each accessor. */
export function altered(factory, replace) {
  return {
    name: factory.name,
    createStoreDataAccessor(name) {
      const sound = factory.createStoreDataAccessor(name);
      const replaced = replace(sound, name);
      return new Proxy(sound, { get: (_, key) => replaced[key] ?? sound[key]?.bind(sound) });
    },
  };
}
