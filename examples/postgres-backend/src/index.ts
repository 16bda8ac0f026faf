import { type BackendPlugin, KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { workerBackend } from "@keelstore/backend-worker";

/** The store called `store` in the database at `url`. */
export function postgresBackend(url: string, store = "default"): StoreDataAccessorFactory {
  if (!URL.canParse(url)) throw new KeelstoreError("INVALID_ARGUMENT", "expected postgres://user@host/database");
  const { host, pathname } = new URL(url);
  const name = `postgres://${host}${pathname}?store=${store}`; // It shows in errors, so it leaves out the password.
  return workerBackend({ name, module: new URL("./postgres.js", import.meta.url), options: { url, store } });
}

/** Serves `postgres://user@host/database?store=orders`. Other parameters, such as `sslmode`, go to the driver. */
export const postgresPlugin: BackendPlugin = {
  scheme: "postgres",
  create(location, params) {
    // `location` has been decoded, so a password's "/" or "#" could not be told from the URL's own.
    if (/:.*@/.test(location)) throw new KeelstoreError("INVALID_ARGUMENT", "put the password in PGPASSWORD");
    return postgresBackend(`postgres:${location}?${params}`, params.get("store") ?? undefined);
  },
};
