import type { Keyring } from "./encryption/keyring.js";
import type { AfterWriteBack } from "./generations.js";
import { Feature } from "./header-format.js";
import { JournalledSystem, type JournalOptions } from "./journalled-system.js";
import type { PageFile } from "./page-file.js";
import type { BackendCalls } from "./resource.js";
import type { Steps } from "./steps.js";
import type { ChangingPart, WriteBackSource } from "./write-back.js";

/** How to open an {@link EngineJournal}. */
export interface EngineJournalOptions extends JournalOptions {
  readonly keyring?: Keyring | undefined;
}

/** A {@link JournalledSystem} with what only the engine uses: background work, reserves and required features. */
export class EngineJournal extends JournalledSystem {
  /** The newest commit known to be durable. */
  get durableCommit(): number {
    return this.generations.log?.syncedCommit ?? this.commit;
  }

  get unsyncedBytes(): number {
    const { log } = this.generations;
    return log === undefined ? 0 : log.keptPosition - log.syncedPosition;
  }

  /** The {@link Feature}s that the store's contents need. */
  get features(): number {
    return this.generations.header.features & Feature.TableConstraints;
  }

  get calls(): BackendCalls {
    return this.files.calls;
  }

  /** `undefined` in a plain store, as is `wrappedKey`. */
  get keyring(): Keyring | undefined {
    return this.files.options.keyring;
  }

  get wrappedKey(): Uint8Array | undefined {
    return this.generations.header.wrappedKey;
  }

  /**
   * Has a whole write-back put another wrapped key in the label and both slots. None may be owed. If it fails, either key
   * may be in force, until the next one restores the old.
   */
  replaceKey(wrappedKey: Uint8Array, writeBack: () => void): void {
    const { generations, wrappedKey: old } = this;
    generations.header = { ...generations.header, wrappedKey };
    try {
      writeBack();
    } catch (error) {
      generations.header = { ...generations.header, wrappedKey: old };
      throw error;
    }
  }

  /** Throws if one of the store's resources has been deleted or replaced. Each later commit then looks again. */
  assertPresent(): void {
    this.generations.assertPresent();
  }

  /** Takes the disk space for a resource's pages from `firstPage` up to `pageCount`, before they are committed. */
  claim(file: PageFile, firstPage: number, pageCount: number): void {
    file.claim(firstPage, pageCount);
  }

  /** Keeps the room that a full disk would need, for resources of this size. See `JournalRoom`. */
  keepReserve(dataBytes: number): void {
    const { log } = this.generations;
    log?.room.keepReserve(dataBytes, log.committedPosition);
  }

  /** Marks the store as needing some {@link Feature}s, for good. No write-back may be owed. */
  require(features: number): void {
    this.generations.require(features);
  }

  /** `sync` in the background, for the commits so far. */
  async syncAsync(): Promise<void> {
    const { log } = this.generations;
    this.assertWritable();
    if (log?.isSynced === false) await log.syncAsync();
  }

  /** The steps of `writeBackParts`. Commits may come at any pause. */
  *writingBackParts(parts: readonly ChangingPart[]): Steps {
    this.assertWritable();
    yield* this.generations.writeParts(parts);
  }

  /** The steps of `writeBack`. No commit may come before their end. */
  *writingBack(sources: readonly WriteBackSource[], after: AfterWriteBack): Steps {
    this.assertWritable();
    yield* this.generations.writeAll(sources, after);
  }
}
