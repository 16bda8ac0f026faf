/** The parts of a store that a container registration replaces. Every copy of this package has the same symbols. */
export const Tokens = Object.freeze({
  /** A `BackendPlugin`. Register one for each URL scheme; the last for a scheme wins. */
  BackendPlugin: Symbol.for("keelstore.BackendPlugin"),
  /** The `StoreDataAccessorFactory` that holds the journal. By default the store's own. */
  JournalBackend: Symbol.for("keelstore.JournalBackend"),
  /** The `StoreDataAccessorFactory` that takes whatever outgrows the cache. It is never synced. */
  ScratchBackend: Symbol.for("keelstore.ScratchBackend"),
  /** A `PageCache`. Each database needs its own, so register a class or a factory. */
  PageCache: Symbol.for("keelstore.PageCache"),
  /** A `Logger`. By default only errors are logged, to the console. */
  Logger: Symbol.for("keelstore.Logger"),
  /** A module of stored procedures. Register any number. */
  ProcedureModule: Symbol.for("keelstore.ProcedureModule"),
});
