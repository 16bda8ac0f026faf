import type { AsyncAccessor, AsyncBackend } from "@keelstore/backend-worker";

/** One resource in one array, behind promises. It takes next to no time, so what is measured is the way to it. */
export default function arrayMedium(): AsyncBackend {
  let contents = Buffer.alloc(0);
  const accessor: AsyncAccessor = {
    exists: async () => true,
    delete: async () => {},
    open: async () => {},
    close: async () => {},
    tryLock: async () => true,
    getSize: async () => contents.length,
    async setSize(size) {
      contents = Buffer.concat([contents, Buffer.alloc(0)], size);
    },
    read: async (position, into) => contents.copy(into, 0, position),
    write: async (position, bytes) => contents.set(bytes, position),
    sync: async () => {},
  };
  return { createStoreDataAccessor: () => accessor };
}
