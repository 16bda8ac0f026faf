import type { StoreDataAccessorFactory } from "@keelstore/api";
import { bestEffort } from "@keelstore/journal/internal";
import type { DependencyContainer } from "../base/injection.js";
import { backendAt, type StoreLocation } from "../base/locations.js";
import { checkMethods } from "../base/options.js";
import { Database } from "../database/database.js";
import { TransactionManager } from "../transactions/transaction-manager.js";
import { createContainer, databaseContainer } from "./container.js";
import { type OpenOptions, settingsOf } from "./settings.js";

/** Opens a database, creating it if it is missing and recovering it if it was not closed. */
export function open(location: StoreLocation, options: OpenOptions = {}): Database {
  const parent = checkContainer(options?.container);
  const settings = settingsOf(backendAt(location, parent), options);
  const container = databaseContainer(parent, settings);
  const { pager } = container.resolve(TransactionManager);
  try {
    const database = container.resolve(Database);
    database.store.start(settings.create !== "never");
    return database;
  } catch (error) {
    bestEffort(() => pager.release());
    throw error;
  }
}

/** The backend that `open` would use for a location. This does no I/O. */
export function resolveBackend(location: StoreLocation, container?: DependencyContainer): StoreDataAccessorFactory {
  return backendAt(location, checkContainer(container));
}

/** Returns `container`, or one with the default parts. */
export function checkContainer(container: DependencyContainer | undefined): DependencyContainer {
  if (container === undefined) return createContainer();
  checkMethods("Keelstore", "container", container, "a tsyringe container", ["createChildContainer", "resolveAll"]);
  return container;
}
