// What the worker thread runs. All requests and renewals are made here, so they go on while the caller is blocked.
import type { AsyncAccessor, AsyncBackend, WorkerContext } from "@keelstore/backend-worker";
import type { AskForCredentials } from "./credentials/keyring.js";
import type { Settings } from "./options.js";
import { Volume } from "./store/volume.js";

export default function s3Module(settings: Settings, { ask }: WorkerContext): AsyncBackend {
  const volume = new Volume(settings, ask as AskForCredentials);
  let holders = 0;
  /** Resolves when every `syncAsync` has ended. Only a read of another resource may overtake one. */
  let lastSync: Promise<unknown> | undefined;
  /** Resolves when the syncs of a resource have ended. */
  const syncsOf = new Map<string, Promise<unknown>>();

  async function afterSyncs<T>(call: () => Promise<T>): Promise<T> {
    await lastSync;
    return call();
  }

  function createStoreDataAccessor(resource: string): AsyncAccessor {
    const holder = ++holders;
    const sync = () => afterSyncs(() => volume.sync(holder));
    return {
      exists: () => afterSyncs(() => volume.exists(resource)),
      delete: () => afterSyncs(() => volume.delete(resource)),
      open: (readOnly) => afterSyncs(() => volume.open(holder, resource, readOnly)),
      close: () => afterSyncs(() => volume.close(holder)),
      tryLock: (mode) => afterSyncs(() => volume.tryLock(holder, mode)),
      getSize: () => afterSyncs(() => volume.getSize(holder)),
      setSize: (size) => afterSyncs(() => volume.setSize(holder, size)),
      write: (position, bytes) => afterSyncs(() => volume.write(holder, position, bytes)),
      async read(position, into) {
        await syncsOf.get(resource);
        into.set(await volume.read(holder, position, into.length));
      },
      sync,
      syncAsync() {
        const done = sync();
        const ended = done.catch(() => {});
        lastSync = ended;
        syncsOf.set(resource, ended);
        return done;
      },
    };
  }

  return { createStoreDataAccessor, beforeExit: () => afterSyncs(() => volume.beforeExit()) };
}
