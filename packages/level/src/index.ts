export { type ChainedBatch, KeelstoreLevel } from "./keelstore-level.js";
export type {
  IteratorOptions,
  KeelstoreLevelOpenOptions,
  KeelstoreLevelOptions,
  ReadOptions,
  WriteOptions,
} from "./options.js";
