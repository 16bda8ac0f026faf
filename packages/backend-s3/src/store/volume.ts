import { isKeelstoreError, KeelstoreError, type LockMode, StoreIOError } from "@keelstore/api";
import type { AskForCredentials } from "../credentials/keyring.js";
import { type Settings, subjectOf } from "../options.js";
import { type Bucket, bucketFor } from "./bucket.js";
import { ChunkIndex } from "./chunk-index.js";
import { randomToken } from "./manifest-cell.js";
import { sweep } from "./sweep.js";
import { WorkingCopy } from "./working-copy.js";

/** How long the last `close` waits for a sweep. The next writer starts an unfinished one again. */
const SWEEP_GRACE_MS = 10_000;
/** How often a call starts over because a writer elsewhere deleted the version that it was reading. */
const MAX_RESTARTS = 8;

/**
 * The backend contract, asynchronously, for one factory. An accessor is known by a number, its `holder`; accessors of
 * one resource share a working copy, as open files share the system's cache. Calls must not overlap, but
 * for reads beside the sync of another resource.
 */
export class Volume {
  readonly #bucket: Bucket;
  /** The resource of each open accessor. */
  readonly #holders = new Map<number, string>();
  readonly #copies = new Map<string, WorkingCopy>();
  /** Copies whose last sync failed. Closing them does not try again. */
  readonly #failed = new WeakSet<WorkingCopy>();
  #sweep: { readonly done: Promise<void>; readonly stop: AbortController } | undefined;

  constructor(settings: Settings, ask?: AskForCredentials) {
    this.#bucket = bucketFor(settings, ask);
  }

  async exists(resource: string): Promise<boolean> {
    return (await this.#bucket.session.refresh()).resources.has(resource);
  }

  async delete(resource: string): Promise<void> {
    const { session, collector } = this.#bucket;
    const entry = (await session.refresh()).resources.get(resource);
    if (entry === undefined) return;
    try {
      if (entry.index !== undefined) await session.join();
      // A damaged index must not keep a resource from being deleted.
      const index = new ChunkIndex(this.#bucket, this.#subject(resource), entry.index);
      const objects = await index.objects().catch(() => collector.leaveToSweep());
      await session.update((draft) => {
        const { version } = draft.resources.get(resource) ?? entry;
        if (version !== entry.version) draft.untidyEnds++;
        return draft.resources.delete(resource);
      });
      collector.discard(objects ?? []);
    } catch (error) {
      collector.leaveToSweep();
      throw error;
    } finally {
      if (this.#holders.size === 0) await this.#endSession();
    }
  }

  async open(holder: number, resource: string, readOnly: boolean): Promise<void> {
    if (!(await this.exists(resource))) {
      if (readOnly) throw new KeelstoreError("NOT_FOUND", `${this.#subject(resource)} does not exist`);
      await this.#bucket.session.update(({ resources }) => {
        if (resources.has(resource)) return false;
        resources.set(resource, { version: randomToken(), sizeBytes: 0, index: undefined, inline: new Map() });
        return true;
      });
    }
    this.#holders.set(holder, resource);
  }

  /** Never fails: what it cannot sync was not promised, and a lease that it cannot give up runs out. */
  async close(holder: number): Promise<void> {
    const resource = this.#holders.get(holder);
    if (resource === undefined) return;
    const copy = this.#copies.get(resource);
    if (copy !== undefined) await this.#syncIfPossible(copy);
    this.#holders.delete(holder);
    if (![...this.#holders.values()].includes(resource)) {
      copy?.abandon();
      this.#copies.delete(resource);
    }
    if (this.#holders.size === 0) await this.#endSession();
    else await this.#bucket.session.unlock(holder).catch(() => {});
  }

  async tryLock(holder: number, mode: LockMode): Promise<boolean> {
    const granted = await this.#bucket.session.tryLock(holder, this.#resourceOf(holder), mode);
    if (granted && mode === "exclusive") this.#sweepIfDue();
    return granted;
  }

  async getSize(holder: number): Promise<number> {
    await this.#catchUp(holder);
    return this.#copyOf(holder).sizeBytes;
  }

  async setSize(holder: number, sizeBytes: number): Promise<void> {
    await this.#catchUp(holder);
    await this.#onCopy(holder, (copy) => copy.resize(sizeBytes));
  }

  read(holder: number, position: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    return this.#onCopy(holder, (copy) => {
      copy.checkRange(position, length);
      return copy.read(position, length);
    });
  }

  async write(holder: number, position: number, bytes: Uint8Array): Promise<void> {
    await this.#catchUp(holder);
    await this.#onCopy(holder, (copy) => {
      copy.checkRange(position, bytes.length);
      return copy.write(position, bytes);
    });
  }

  async sync(holder: number): Promise<void> {
    await this.#onCopy(holder, async (copy) => {
      if (!copy.isChanged) return;
      this.#failed.add(copy);
      await copy.sync();
      this.#failed.delete(copy);
      this.#sweepIfDue();
    });
  }

  /** For a thread that is ending without `close`: saves what is unsynced and lets the next opener in at once. */
  async beforeExit(): Promise<void> {
    for (const copy of this.#copies.values()) await this.#syncIfPossible(copy);
    await this.#bucket.session.lapse().catch(() => {});
  }

  async #syncIfPossible(copy: WorkingCopy): Promise<void> {
    if (!this.#failed.has(copy)) await copy.sync().catch(() => this.#failed.add(copy));
  }

  /** Without an exclusive lock, somebody else may have synced since the manifest was read. */
  async #catchUp(holder: number): Promise<void> {
    const { session } = this.#bucket;
    if (!session.isExclusive && !this.#copies.get(this.#resourceOf(holder))?.isChanged) await session.refresh();
  }

  /** An object that seems lost may only have been replaced, by another writer or by one that took over. */
  async #onCopy<T>(holder: number, task: (copy: WorkingCopy) => Promise<T>): Promise<T> {
    for (let restarts = 0; ; restarts++) {
      const copy = this.#copyOf(holder);
      try {
        return await task(copy);
      } catch (error) {
        if (!isKeelstoreError(error, "CORRUPT") || copy.isBasedOn(await this.#bucket.session.refresh())) throw error;
        if (restarts === MAX_RESTARTS) {
          throw new StoreIOError(`${this.#subject(this.#resourceOf(holder))}: another opener keeps changing it`);
        }
      }
    }
  }

  /** The working copy, moved on to the version in the manifest as last seen. */
  #copyOf(holder: number): WorkingCopy {
    const resource = this.#resourceOf(holder);
    const { manifest } = this.#bucket.session;
    const known = this.#copies.get(resource);
    if (known?.isBasedOn(manifest)) return known;
    if (known?.isChanged) throw known.conflict();
    const entry = manifest.resources.get(resource);
    if (entry === undefined) throw new StoreIOError(`${this.#subject(resource)}: it was deleted while open`);
    known?.abandon();
    const copy = new WorkingCopy(this.#bucket, resource, this.#subject(resource), entry);
    this.#copies.set(resource, copy);
    return copy;
  }

  #resourceOf(holder: number): string {
    const resource = this.#holders.get(holder);
    if (resource !== undefined) return resource;
    throw new StoreIOError(`${this.#bucket.settings.name}: the accessor is closed`);
  }

  #subject(resource: string): string {
    return subjectOf(this.#bucket.settings, resource);
  }

  /** Once in a session at most. A sweep that fails stays due. */
  #sweepIfDue(): void {
    const { untidyEnds, sweptEnds } = this.#bucket.session.manifest;
    if (this.#sweep !== undefined || untidyEnds <= sweptEnds) return;
    const stop = new AbortController();
    this.#sweep = { stop, done: sweep(this.#bucket, stop.signal).catch(() => {}) };
  }

  async #endSession(): Promise<void> {
    const { session, collector, reader } = this.#bucket;
    const grace = setTimeout(() => this.#sweep?.stop.abort(), SWEEP_GRACE_MS);
    await this.#sweep?.done;
    clearTimeout(grace);
    this.#sweep = undefined;
    await session.end(await collector.finish()).catch(() => {});
    reader.clear();
  }
}
