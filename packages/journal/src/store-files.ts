import { isKeelstoreError, KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { holdsAt } from "./bytes.js";
import { admit, admitSalvaged, type Entrance } from "./encryption/admission.js";
import type { Keyring } from "./encryption/keyring.js";
import { Sealing } from "./encryption/sizes.js";
import type { StoreCipher } from "./encryption/store-cipher.js";
import { HeaderFile } from "./header-file.js";
import { Feature, SALT_BYTES, STORE_ID_BYTES, type StoreHeader, StoreState, type ValidSlot } from "./header-format.js";
import { LabelPosition, readAnyLabel, readLabel, writeLabel } from "./journal-label.js";
import { LOG_START } from "./log-format.js";
import { randomBytes } from "./platform.js";
import { BackendCalls, bestEffort, Resource, runAll } from "./resource.js";
import { SharedResource, SystemResource } from "./resource-names.js";
import { salvageHeader } from "./salvaged-header.js";

/** Where a store is, and how to open it. */
export interface StoreFilesOptions {
  readonly backend: StoreDataAccessorFactory;
  readonly journalBackend: StoreDataAccessorFactory;
  readonly readOnly: boolean;
  /**
   * Whether to make a missing store, to refuse one that exists, or to refuse a missing one. `"draft"` is `"always"` for
   * a store that nothing can open until it is published, and that the next draft replaces until then.
   */
  readonly create: "if-missing" | "always" | "draft" | "never";
  /** For a new store. */
  readonly pageSize: number;
  readonly enableLogging: boolean;
  /** Resources that a new store will use. Creation is refused if one exists. */
  readonly claims: readonly string[];
  /** Reads what it can of a damaged store, in place of refusing it. Only with `readOnly`. */
  readonly salvage: boolean;
  /** @internal The secret of an encrypted store. A new one then needs pages of `Sealing.MinPageSize` or more. */
  readonly keyring?: Keyring | undefined;
}

/** Locks a store, tells it from foreign files and interrupted creations, and creates it. */
export class StoreFiles {
  readonly headerFile: HeaderFile;
  readonly journal: Resource;
  /** Damage that `salvage` passed over. */
  readonly salvageNotes = new Set<string>();
  readonly calls: BackendCalls;
  private readonly paged: Resource[] = [];
  private readonly oddJournal: Resource;
  private readonly lock: Resource;
  private readonly marker: Resource;
  private readonly draftMarker: Resource;

  constructor(readonly options: StoreFilesOptions) {
    this.calls = new BackendCalls();
    this.headerFile = new HeaderFile(this.resource(SystemResource.header), options.keyring);
    this.journal = new Resource(options.journalBackend, SystemResource.journal, this.calls);
    this.oddJournal = new Resource(options.journalBackend, SharedResource.oddJournal, this.calls);
    this.lock = this.resource(SystemResource.lock);
    this.marker = this.resource(SystemResource.marker);
    this.draftMarker = this.resource(SystemResource.draft);
  }

  /** A closed resource of the store's backend. */
  resource(name: string): Resource {
    return new Resource(this.options.backend, name, this.calls);
  }

  /** The same, for one that holds pages. It is closed with the rest. */
  pagedResource(name: string): Resource {
    const resource = this.resource(name);
    this.paged.push(resource);
    return resource;
  }

  /** The keys of an encrypted store, once it is open. */
  get cipher(): StoreCipher | undefined {
    return this.options.keyring?.cipher;
  }

  /** The journal, and the second that a shared store has. */
  get journals(): Resource[] {
    return [this.journal, this.oddJournal].filter(({ isOpen }) => isOpen);
  }

  /** The journal that holds a generation's log. */
  journalOf({ features, generation }: Pick<StoreHeader, "features" | "generation">): Resource {
    return (features & Feature.Shared) !== 0 && generation % 2 === 1 ? this.oddJournal : this.journal;
  }

  /** Returns the header. A writer can rely on its being durable. */
  open(): StoreHeader {
    this.takeLock();
    const { readOnly } = this.options;
    let header = this.identify(readOnly);
    const readsShared = readOnly && header !== undefined && (header.features & Feature.Shared) !== 0;
    if (readsShared) {
      this.refuseMembers();
      header = this.identify(readOnly);
    }
    if (header === undefined) return this.options.create === "draft" ? this.createDraft() : this.create();
    if (!readsShared) this.lockHeader();
    if ((header.features & Feature.Shared) !== 0) this.oddJournal.openIfExists(readOnly);
    try {
      this.checkJournal(header);
    } catch (error) {
      if (!this.options.salvage || !isKeelstoreError(error, "CORRUPT")) throw error;
      // A store that was closed has nothing in its journal to lose.
      if (header.state === StoreState.Journalling) this.salvageNotes.add(error.message);
    }
    if (readOnly) return header;

    // A killed process may have left the newest slot unsynced.
    this.headerFile.resource.sync();
    const needsJournal = this.options.enableLogging && header.state !== StoreState.Journalling;
    const isWhole = this.journal.size >= LOG_START && readLabel(this.journal, LabelPosition.Identity) !== undefined;
    if (needsJournal && (this.marker.exists() || !isWhole)) {
      this.underMarker(() => createJournal(this.journal, header));
    } else if (this.marker.exists()) {
      this.marker.delete();
    }
    return header;
  }

  /** Refuses a place that cannot be opened, or not with this secret, before a lock or anything else is left there. */
  lookBeforeLocking(): void {
    try {
      this.identify(true);
    } catch (error) {
      // These two come from a whole header. Any other may come from seeing another opener's work half done.
      const isCertain = isKeelstoreError(error, "WRONG_KEY") || isKeelstoreError(error, "INVALID_ARGUMENT");
      if (isCertain || !this.lock.exists()) throw error;
    } finally {
      runAll([() => this.journal.close(), () => this.headerFile.resource.close()]);
    }
  }

  /** Nothing reads this journal until the header says that the store is shared, so it needs no marker. */
  createOddJournal(header: StoreHeader): void {
    const { oddJournal } = this;
    if (this.journalOf(header) !== oddJournal)
      createJournal(oddJournal, header, Math.max(oddJournal.open(false).size, LOG_START));
  }

  /** Throws if a resource has been deleted or replaced. Nothing is lost with the lock's resource. */
  assertPresent(): void {
    for (const resource of [this.headerFile.resource, this.journal, ...this.paged]) resource.assertPresent();
  }

  publishDraft(): void {
    this.draftMarker.delete();
  }

  /** The marker outlasts the rest, so what a crash leaves is still known for a draft. */
  discardDraft(): void {
    for (const resource of this.paged) bestEffort(() => resource.close());
    this.clearDraft();
    this.draftMarker.delete();
  }

  /** The lock goes last. */
  close(): void {
    const resources = [
      this.marker,
      this.draftMarker,
      this.oddJournal,
      this.journal,
      this.headerFile.resource,
      this.lock,
    ];
    runAll([...this.paged, ...resources].map((resource) => () => resource.close()));
  }

  private takeLock(): void {
    const { lock } = this;
    const { readOnly } = this.options;
    if (!lock.exists()) {
      if (this.options.salvage) return;
      this.lookBeforeLocking();
      const createLock = () => lock.open(false).sync();
      // A reader's medium may be read-only, and then no writer can come either.
      if (readOnly) bestEffort(createLock);
      else createLock();
      if (!lock.isOpen) return;
    }
    this.hold(lock.open(readOnly));
  }

  /** Somebody may take the empty `lock` for litter and delete it. Nobody can do that to the header and still open the store. */
  private lockHeader(): void {
    const { resource } = this.headerFile;
    if (resource.isOpen && !resource.isRemote) this.hold(resource);
  }

  /** Members hold the locks shared, as readers do. While this reader holds `lock`, no first member can come. */
  private refuseMembers(): void {
    const probe = this.resource(SystemResource.header);
    // On a read-only medium there are no members either.
    bestEffort(() => probe.open(false));
    try {
      if (probe.isOpen && !probe.tryLock("exclusive")) throw lockedError(this.options.backend, probe, "it is shared");
    } finally {
      probe.close();
    }
  }

  private hold(resource: Resource): void {
    const { backend, readOnly } = this.options;
    if (resource.tryLock(readOnly ? "shared" : "exclusive")) return;
    throw lockedError(backend, resource, readOnly ? "a writer has it open" : "it is open elsewhere");
  }

  /** The header, or `undefined` if a store may be created. */
  private identify(readOnly: boolean): StoreHeader | undefined {
    const { backend, create, salvage } = this.options;
    if (isSet(this.draftMarker)) {
      if (create === "draft") return undefined;
      const problem = "there is no store here, only a backup or repair that has not finished; run it again";
      throw new KeelstoreError("NOT_FOUND", `${backend.name}: ${problem}`);
    }
    const header = this.headerFile.resource;
    const slot = header.openIfExists(readOnly) ? this.headerFile.read() : undefined;
    this.journal.openIfExists(readOnly);
    if (slot?.kind === "unsupported") throw header.fault("UNSUPPORTED_FORMAT", slot.reason);
    if (slot?.kind === "valid") {
      if (create !== "always" && create !== "draft") return this.admit(slot);
      throw new KeelstoreError("INVALID_ARGUMENT", `${backend.name}: there is a store here already`);
    }

    const claimed = this.options.claims.map((name) => this.resource(name)).find((claim) => claim.exists());
    const interrupted = claimed === undefined && isSet(this.marker);
    const occupied = header.isOpen ? header : (claimed ?? (this.journal.isOpen ? this.journal : undefined));
    if (occupied === undefined || interrupted) {
      if (create !== "never" && !this.options.readOnly) return undefined;
      throw new KeelstoreError("NOT_FOUND", `${backend.name}: there is no store here`);
    }

    const salvaged = salvage ? this.salvageHeader() : undefined;
    if (salvaged) return salvaged;
    const label = readAnyLabel(this.journal);
    if (label && occupied === this.journal) throw this.journal.fault("CORRUPT", "belongs to a store that is not here");
    if (label || slot?.kind === "damaged")
      throw header.fault("CORRUPT", slot ? "is damaged in both slots" : "is missing");
    throw occupied.fault("UNSUPPORTED_FORMAT", "is not part of a Keelstore store, and has been left as it is");
  }

  private get entrance(): Entrance {
    return { header: this.headerFile.resource, journal: this.journal, keyring: this.options.keyring };
  }

  /** For repair, a slot that has been altered is as good as lost. */
  private admit(best: ValidSlot): StoreHeader {
    if (!this.options.salvage) return admit(best, this.entrance);
    let refusal: unknown;
    for (const slot of [best, ...this.headerFile.readValid()]) {
      try {
        return admit(slot, this.entrance);
      } catch (error) {
        refusal ??= error;
        if (!isKeelstoreError(refusal, "CORRUPT")) throw refusal;
      }
    }
    const salvaged = this.salvageHeader();
    if (salvaged === undefined) throw refusal;
    return salvaged;
  }

  /** The first claim is the resource that holds the pages. */
  private salvageHeader(): StoreHeader | undefined {
    const data = this.resource(this.options.claims[0]);
    try {
      data.openIfExists(true);
      this.oddJournal.openIfExists(true);
      const header = salvageHeader(this.journal, this.oddJournal, data);
      const problem = "is lost, so it is not known whether the newest commits were found";
      if (header) this.salvageNotes.add(this.headerFile.resource.fault("CORRUPT", problem).message);
      return header && admitSalvaged(header, this.entrance);
    } finally {
      data.close();
    }
  }

  private checkJournal(header: StoreHeader): void {
    const journal = this.journalOf(header);
    const label = readAnyLabel(journal);
    if (label && !holdsAt(label.storeId, 0, header.storeId)) throw journal.fault("CORRUPT", "belongs to another store");
    if (label?.wrappedKey && !header.wrappedKey)
      throw journal.fault("CORRUPT", "is encrypted, and the header denies it");
    if (label) return;
    if (header.state === StoreState.Journalling) {
      const problem = journal.isOpen ? "has lost its labels" : "is missing";
      throw journal.fault("CORRUPT", `${problem}, and the store was not closed cleanly`);
    }
    if (journal.size > 0 && !isSet(this.marker)) {
      throw journal.fault("CORRUPT", "is not this store's journal; the store needs none, and opens once it is moved");
    }
  }

  private create(): StoreHeader {
    const header = newHeader(this.options);
    this.underMarker(() => {
      if (this.options.enableLogging) createJournal(this.journal, header);
      else if (this.journal.isOpen) this.journal.delete();
      this.headerFile.resource.open(false);
      this.lockHeader();
      this.headerFile.write(header);
    });
    return header;
  }

  private createDraft(): StoreHeader {
    try {
      this.clearDraft();
      return this.create();
    } catch (error) {
      bestEffort(() => this.discardDraft());
      throw error;
    }
  }

  /** Leaves only the lock and the draft's marker. */
  private clearDraft(): void {
    this.draftMarker.open(false).sync();
    const claimed = this.options.claims.map((name) => this.resource(name));
    for (const resource of [this.headerFile.resource, ...claimed, this.journal, this.marker]) resource.delete();
  }

  /** Bytes that cannot be recognised are overwritten only while the marker exists. */
  private underMarker(initialise: () => void): void {
    this.marker.open(false).sync();
    initialise();
    this.marker.delete();
  }
}

/** `STORE_LOCKED`, for a lock that was just refused. `why` completes "the store is locked:". */
export function lockedError(backend: StoreDataAccessorFactory, resource: Resource, why: string): KeelstoreError {
  const holder = resource.lockHolder() ?? "this process or another";
  const sharing = backend.shareable === true ? ", or open it with shared: true everywhere" : "";
  const advice = `Close it there first${sharing}. The lock ends with its holder, so there is nothing to delete`;
  return new KeelstoreError("STORE_LOCKED", `${backend.name}: the store is locked: ${why}, in ${holder}. ${advice}`);
}

function createJournal(journal: Resource, header: StoreHeader, size = LOG_START): void {
  journal.open(false).setSize(size);
  const label = { ...header, sealedLogEnd: 0, syncedPosition: 0 };
  writeLabel(journal, LabelPosition.Identity, label);
  writeLabel(journal, LabelPosition.Generation, label);
  journal.sync();
}

/** A marker is empty; anything else of that name is somebody's file. */
function isSet(marker: Resource): boolean {
  const size = marker.openIfExists(true) ? marker.size : undefined;
  marker.close();
  if (size) throw marker.fault("UNSUPPORTED_FORMAT", "is not part of a Keelstore store");
  return size === 0;
}

function newHeader({ pageSize, keyring }: StoreFilesOptions): StoreHeader {
  const storeId = randomBytes(STORE_ID_BYTES);
  return {
    features: keyring ? Feature.Encrypted : 0,
    wrappedKey: keyring?.create(storeId),
    pageSize,
    reservedPageBytes: keyring ? Sealing.TrailerBytes : 0,
    state: StoreState.Closed,
    storeId,
    generation: 0,
    salt: new Uint8Array(SALT_BYTES),
    commit: 0,
    journalSize: 0,
    pageCounts: new Map(),
  };
}
