export {
  type BackendPlugin,
  type ErrorCode,
  isKeelstoreError,
  KeelstoreError,
  type LockMode,
  type Logger,
  type PageCache,
  StoreAccessError,
  StoreClosedError,
  type StoreDataAccessor,
  type StoreDataAccessorFactory,
  StoreIOError,
  Tokens,
} from "@keelstore/api";
export type { Area, AreaStore, AreaWriter, MutableArea } from "./areas/area-store.js";
export type { ByteReader, ByteWriter } from "./areas/byte-cursor.js";
export { JournalledFileStore } from "./areas/journalled-file-store.js";
export type { DependencyContainer } from "./base/injection.js";
export type { StoreLocation } from "./base/locations.js";
export { type BufferManagerOptions, LoggingBufferManager } from "./buffer/logging-buffer-manager.js";
export { Cache, type CacheOptions, type CacheStatistics } from "./cache/cache.js";
export { createContainer } from "./composition/container.js";
export { open, resolveBackend } from "./composition/open.js";
export { type RepairOptions, repair } from "./composition/repair.js";
export type { OpenOptions, SharedOptions } from "./composition/settings.js";
export { DataFile } from "./data-files/data-file.js";
export { DataRange } from "./data-files/data-range.js";
export type { FileMode } from "./data-files/file-key.js";
export { Database } from "./database/database.js";
export { KeyObjectTransaction } from "./database/key-object-transaction.js";
export type { RetryOptions } from "./database/retry.js";
export { Snapshot } from "./database/snapshot.js";
export type { ProcedureContext, StoreView } from "./database/store-view.js";
export type { KeyBounds } from "./encoding/key-range.js";
export type { Key } from "./encoding/keys.js";
export type { Codec, ValueEncodingName } from "./encoding/values.js";
export type { StoreIterator } from "./maps/map-iterator.js";
export type { MapInfo } from "./maps/map-schema.js";
export { type MapChange, type MapOptions, OrderedMap, type RangeOptions } from "./maps/ordered-map.js";
export type { ProcedureDefinition, ProcedureSpec } from "./procedures/definition.js";
export type { ProcedureModule } from "./procedures/modules.js";
export { ProcedureManager, type ProcedureRow } from "./procedures/procedure-manager.js";
export type { UpsertOptions } from "./tables/base-table.js";
export { DataTable, type TableHost } from "./tables/data-table.js";
export type { TableOptions } from "./tables/open-table.js";
export { type Aggregate, avg, count, max, min, sum } from "./tables/query/aggregate.js";
export { all, and, any, cmp, col, not, type Operator, or, type Predicate } from "./tables/query/predicate.js";
export type { Direction, PredicateFor } from "./tables/query/table-types.js";
export type { RowReference, TableChange, TableListener } from "./tables/readable-table.js";
export {
  defineTable,
  type EachIndexSpec,
  type IndexSpec,
  json,
  type RowOf,
  type TableDefinition,
  type TableSpec,
} from "./tables/schema/definition.js";
export type {
  ColumnDeclaration,
  ColumnOptions,
  ColumnSpec,
  ColumnType,
  JsonValue,
  UntypedRow,
} from "./tables/schema/row-types.js";
export { SelectableScheme } from "./tables/selectable-scheme.js";
export { MasterTableDataSource } from "./tables/storage/master-table-data-source.js";
export { CompositeTable, FunctionTable, JoinedTable, Table, VirtualTable } from "./tables/table.js";
export { TemporaryTable } from "./tables/temporary-table.js";
export type { AsyncBackupOptions, BackupOptions } from "./upkeep/backup.js";
export type { CheckResult } from "./upkeep/check.js";
export type { Progress, ProgressOptions } from "./upkeep/progress.js";
export type { LostRange, PageRun, RepairReport, SalvageReport } from "./upkeep/salvage/repair-report.js";
export type { Encryption } from "./upkeep/secrets.js";
export type { SpaceOwner, SpaceUsage } from "./upkeep/space-usage.js";
export type { Stats } from "./upkeep/stats.js";
