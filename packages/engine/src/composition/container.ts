import { type Logger, type PageCache, type StoreDataAccessorFactory, Tokens } from "@keelstore/api";
import { EngineJournal, SystemResource } from "@keelstore/journal/internal";
import { defaultLogger } from "../base/default-logger.js";
import { withModeOf } from "../base/file-mode.js";
import { type DependencyContainer, instanceCachingFactory, isolatedContainer } from "../base/injection.js";
import { checkBackend, checkLogger, checkMethods } from "../base/options.js";
import { logBytesFor } from "../buffer/limits.js";
import { Pager } from "../buffer/pager.js";
import { LruList } from "../cache/lru-list.js";
import { Database } from "../database/database.js";
import { type ProcedureModule, ProcedureModules } from "../procedures/modules.js";
import { DATA_RESOURCE, TransactionManager } from "../transactions/transaction-manager.js";
import type { Settings } from "./settings.js";

const defaultParts = isolatedContainer();
defaultParts.register<Logger>(Tokens.Logger, { useValue: defaultLogger });
defaultParts.register<PageCache>(Tokens.PageCache, { useFactory: () => new LruList() });

/** A tsyringe container that holds the default parts. Register a token in it to replace that part. */
export function createContainer(): DependencyContainer {
  return defaultParts.createChildContainer();
}

/** A child of `parent` that builds one database, from the journal up. Each part is registered under its class. */
export function databaseContainer(parent: DependencyContainer, settings: Settings): DependencyContainer {
  const container = parent.createChildContainer();
  const { backend, readOnly, cacheSize, salvage } = settings;
  const { name } = backend;
  const part = <T>(token: symbol): T => (container.isRegistered(token, true) ? container : defaultParts).resolve(token);
  const backendFor = (token: symbol, role: string) =>
    container.isRegistered(token, true)
      ? withModeOf(backend, checkBackend(name, role, part<StoreDataAccessorFactory>(token)))
      : undefined;

  // The replaceable parts are checked before anything is opened.
  const logger = checkLogger(name, part(Tokens.Logger));
  const cache = part<PageCache>(Tokens.PageCache);
  checkMethods(name, "the page cache", cache, "a PageCache", ["add", "touch", "remove", "evict"]);
  const journalBackend = backendFor(Tokens.JournalBackend, "the journal's backend") ?? backend;
  const scratchBackend = backendFor(Tokens.ScratchBackend, "the scratch backend") ?? (readOnly ? undefined : backend);
  const hasModules = container.isRegistered(Tokens.ProcedureModule, true);
  const modules = new ProcedureModules(
    name,
    hasModules ? container.resolveAll<ProcedureModule>(Tokens.ProcedureModule) : [],
  );
  const shared = { backend, readOnly, logger, salvage, enableLogging: true };

  container.register(EngineJournal, {
    useFactory: instanceCachingFactory(() => {
      const { create, pageSize } = settings;
      const claims = [DATA_RESOURCE, SystemResource.scratch];
      return new EngineJournal({
        ...shared,
        journalBackend,
        create,
        pageSize,
        claims,
        minLogBytes: logBytesFor(cacheSize),
      });
    }),
  });
  container.register(Pager, {
    useFactory: instanceCachingFactory((parts) => {
      const maxPages = (pageSize: number) => Math.floor(cacheSize / pageSize);
      return new Pager(parts.resolve(EngineJournal), { ...shared, scratchBackend, cache, maxPages });
    }),
  });
  container.register(TransactionManager, {
    useFactory: instanceCachingFactory((parts) => {
      const { memoryBudget } = settings;
      // A relaxed commit survives a killed process, which only a sync can promise of a remote journal.
      const durable = settings.durable || journalBackend.remote === true;
      return modules.serve(new TransactionManager(parts.resolve(Pager), { durable, memoryBudget, logger }));
    }),
  });
  container.register(Database, {
    useFactory: instanceCachingFactory((parts) => new Database(parts.resolve(TransactionManager), parts)),
  });
  return container;
}
