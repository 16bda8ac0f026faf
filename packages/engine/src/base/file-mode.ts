import type { StoreDataAccessorFactory } from "@keelstore/api";

/** `target`, asked to make its files with the permissions of `store`, since they will hold that store's data. */
export function withModeOf(
  store: StoreDataAccessorFactory,
  target: StoreDataAccessorFactory,
): StoreDataAccessorFactory {
  const mode = target === store ? undefined : store.mode;
  if (mode === undefined) return target;
  return {
    name: target.name,
    remote: target.remote,
    get shareable() {
      return target.shareable;
    },
    createStoreDataAccessor: (resource) => target.createStoreDataAccessor(resource, { mode }),
  };
}
