export { type ChainedBatch, KeelstoreLevel } from "./keelstore-level.js";
export type {
  KeelstoreLevelOpenOptions,
  KeelstoreLevelOptions,
  ReadHints,
  StoreOptions,
  WriteOptions,
} from "./options.js";
