import { KeelstoreError, type LockMode } from "@keelstore/api";
import { objectName } from "../format/layout.js";
import type { Lease, Manifest } from "../format/manifest.js";
import type { S3Client } from "../http/s3-client.js";
import { type Change, ManifestCell, randomToken } from "./manifest-cell.js";

interface Lock {
  readonly resource: string;
  readonly mode: LockMode;
}

const RENEWALS_PER_LEASE = 3;

/**
 * One factory's standing in a store, from its first open accessor to its last. All its locks hang on one lease in the
 * manifest, and every write of the manifest is conditional on a version that lists this lease. So whoever removes the
 * lease fences the session off every resource at once, whichever of them it had locked. Clocks decide only when that
 * may be done.
 */
export class Session {
  readonly #client: S3Client;
  readonly #cell: ManifestCell;
  /** By accessor. */
  #locks = new Map<number, Lock>();
  #token = randomToken();
  /** Set once the lease is known to be in the manifest. */
  #epoch: number | undefined;
  #serial = 0;
  /** Tokens under which a lease of ours may be listed. */
  readonly #usedTokens = new Set<string>();
  #leaseMs: number;
  #renewal: NodeJS.Timeout | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(client: S3Client) {
    this.#client = client;
    this.#cell = new ManifestCell(client);
    this.#leaseMs = client.settings.leaseMs;
  }

  /** The manifest as last seen. Throws if it shows that the session has been fenced off. */
  get manifest(): Manifest {
    if (this.#isFenced) {
      const problem = "its lease ran out and another opener took the store over; close it and open it again";
      throw new KeelstoreError("STORE_LOCKED", `${this.#client.settings.name}: ${problem}`);
    }
    return this.#cell.current;
  }

  /** Whether the session holds an exclusive lock, and so expects nobody else to write. */
  get isExclusive(): boolean {
    return [...this.#locks.values()].some((lock) => lock.mode === "exclusive");
  }

  get #isFenced(): boolean {
    return this.#epoch !== undefined && !this.#cell.current.leases.has(this.#token);
  }

  /** Reads the newest manifest. */
  refresh(): Promise<Manifest> {
    return this.#inTurn(async () => {
      if (!this.#isFenced) await this.#cell.load();
      return this.manifest;
    });
  }

  /** Changes the manifest, unless fenced off. The same write renews the lease, if there is one. */
  update(change: Change, onDoubt?: () => void): Promise<void> {
    return this.#inTurn(() => this.#write(change, this.#epoch === undefined ? undefined : this.#locks, onDoubt));
  }

  /** Takes a lease, if there is none yet. Whoever uploads or drops objects needs one, so that its death is noticed. */
  async join(): Promise<void> {
    if (this.#epoch !== undefined) return;
    await this.#inTurn(() => this.#write(() => this.#epoch === undefined, this.#locks));
  }

  /** A name for an object about to be uploaded. Sweeps spare it for as long as the lease is listed. */
  async newObjectName(): Promise<string> {
    await this.join();
    const lease = this.manifest.leases.get(this.#token);
    return objectName(lease?.epoch ?? 0, this.#token, this.#serial++);
  }

  /** Locks `resource` for the accessor `holder`, in place of the lock that it has. */
  async tryLock(holder: number, resource: string, mode: LockMode): Promise<boolean> {
    await this.refresh();
    const blocks = ({ shared, exclusive }: Pick<Lease, "shared" | "exclusive">) =>
      exclusive.includes(resource) || (mode === "exclusive" && shared.includes(resource));
    const locks = new Map(this.#locks);
    locks.delete(holder);
    if (blocks(byMode(locks))) return false;
    locks.set(holder, { resource, mode });

    let granted = false;
    const claim: Change = (draft) => {
      this.#evictExpired(draft);
      granted = ![...draft.leases].some(([token, lease]) => token !== this.#token && blocks(lease));
      return granted;
    };
    await this.#inTurn(() => this.#write(claim, locks));
    return granted;
  }

  /** Drops the lock of `holder`, if any. Should the write fail, the next renewal carries the news. */
  async unlock(holder: number): Promise<void> {
    if (this.#locks.delete(holder)) await this.update(() => true);
  }

  /** Lets others take over at once. Unlike `end`, it leaves the session usable, and safe, until somebody does. */
  async lapse(): Promise<void> {
    this.#leaseMs = 0;
    if (this.#epoch !== undefined) await this.update(() => true);
  }

  /** Gives up the lease and all locks, and starts afresh. `isTidy` says that no stray object is left behind. */
  end(isTidy: boolean): Promise<void> {
    return this.#inTurn(async () => {
      clearTimeout(this.#renewal);
      this.#locks = new Map();
      this.#token = randomToken();
      this.#epoch = undefined;
      await this.#cell.update((draft) => {
        const ours = [...this.#usedTokens].filter((token) => draft.leases.delete(token));
        if (!isTidy) draft.untidyEnds++;
        return ours.length > 0;
      });
      this.#usedTokens.clear();
    });
  }

  /** Writes `change`, together with a lease that holds `locks` if they are given. */
  async #write(change: Change, locks: Map<number, Lock> | undefined, onDoubt?: () => void): Promise<void> {
    let wrote = false;
    await this.#cell.update((draft) => {
      const listed = this.manifest.leases.get(this.#token);
      wrote = change(draft);
      if (wrote && locks !== undefined) {
        if (listed === undefined) this.#evictExpired(draft);
        const expiresMs = this.#leaseMs === 0 ? 0 : this.#client.clock.now() + this.#leaseMs;
        draft.leases.set(this.#token, { epoch: listed?.epoch ?? ++draft.epoch, expiresMs, ...byMode(locks) });
        this.#usedTokens.add(this.#token);
      }
      return wrote;
    }, onDoubt);
    if (!wrote || locks === undefined) return;
    this.#locks = locks;
    this.#epoch = this.#cell.current.leases.get(this.#token)?.epoch;
    this.#scheduleRenewal();
  }

  /** Also removes leases of our own that an earlier `end` failed to give up. */
  #evictExpired(draft: Manifest): void {
    const now = this.#client.clock.now();
    for (const [token, lease] of draft.leases) {
      if (token === this.#token || (lease.expiresMs > now && !this.#usedTokens.has(token))) continue;
      draft.leases.delete(token);
      draft.untidyEnds++;
    }
  }

  #scheduleRenewal(): void {
    clearTimeout(this.#renewal);
    if (this.#epoch === undefined || this.#isFenced || this.#leaseMs === 0) return;
    const renew = () => this.update(() => this.#epoch !== undefined).catch(() => this.#scheduleRenewal());
    this.#renewal = setTimeout(renew, this.#leaseMs / RENEWALS_PER_LEASE).unref();
  }

  /** Renewals and sweeps run beside the caller's requests; this keeps them from racing for the manifest. */
  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }
}

function byMode(locks: ReadonlyMap<number, Lock>): Pick<Lease, "shared" | "exclusive"> {
  const held = (mode: LockMode) =>
    [...locks.values()].filter((lock) => lock.mode === mode).map((lock) => lock.resource);
  return { shared: held("shared"), exclusive: held("exclusive") };
}
