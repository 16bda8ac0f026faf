import { randomBytes } from "node:crypto";
import { KeelstoreError, StoreIOError } from "@keelstore/api";
import { MANIFEST_KEY, OBJECT_FOLDER, PROBE_KEY, uploaderOf } from "../format/layout.js";
import { decodeManifest, emptyManifest, encodeManifest, type Manifest } from "../format/manifest.js";
import { backOff } from "../http/backoff.js";
import { Conditions } from "../http/conditions.js";
import type { S3Client } from "../http/s3-client.js";

/**
 * Edits a copy of the newest manifest and says whether to write it. It runs again whenever another write came first,
 * and that can be its own, with a lost reply, so it must be idempotent.
 */
export type Change = (draft: Manifest) => boolean;

const MAX_ROUNDS = 40;
/** A lost race is no sign of an overloaded server, so the waits between rounds stop growing early. */
const MAX_BACKOFF_STEP = 5;

/** A name that nobody else will pick. */
export function randomToken(): string {
  return randomBytes(8).toString("hex");
}

/** The manifest object as a compare-and-swap cell. Calls must not overlap. */
export class ManifestCell {
  /** As last read or written. */
  current: Manifest = emptyManifest();
  readonly #client: S3Client;
  readonly #conditions: Conditions;
  #etag: string | undefined;

  constructor(client: S3Client) {
    this.#client = client;
    this.#conditions = new Conditions(client, PROBE_KEY);
  }

  /** Reads the newest manifest. */
  async load(): Promise<void> {
    const found = await this.#client.get(MANIFEST_KEY);
    this.current = found ? decodeManifest(this.#client.settings.name, found.body) : emptyManifest();
    this.#etag = found?.etag;
  }

  /** Applies `change` atomically. Unless `onDoubt` was called, a throw means that nothing was written. */
  async update(change: Change, onDoubt?: () => void): Promise<void> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const { leases, resources } = this.current;
      const draft = { ...this.current, nonce: randomToken(), leases: new Map(leases), resources: new Map(resources) };
      if (!change(draft) || (await this.#swap(draft, onDoubt))) return;
      if (round > 0) {
        await backOff(Math.min(round, MAX_BACKOFF_STEP));
        await this.load();
      }
    }
    throw new StoreIOError(
      `${this.#client.settings.name}: ${MAX_ROUNDS} writes of the manifest in a row lost to others`,
    );
  }

  /** Whether `draft` took the place of `current`. Either way `current` is then the newest manifest. */
  async #swap(draft: Manifest, onDoubt: (() => void) | undefined): Promise<boolean> {
    if (this.#etag === undefined && !(await this.#isUnused())) return false;
    const known = this.#etag;
    if ((await this.#conditions.test()).revivesDeleted && !(await this.#mayWriteUnguarded(draft))) return false;
    const condition = known === undefined ? ({ "if-none-match": "*" } as const) : this.#conditions.ifMatch(known);
    let etag: string | undefined;
    try {
      etag = await this.#client.putIf(MANIFEST_KEY, encodeManifest(draft), condition, onDoubt);
    } catch (error) {
      // The write may have landed with every reply lost.
      if (await this.#holds(draft).catch(() => false)) return true;
      throw error;
    }
    if (etag === undefined) {
      if (await this.#holds(draft)) return true;
      if (known !== undefined && this.#etag === known) this.#conditions.noteFalseRefusal();
      return false;
    }
    if (known !== undefined) this.#conditions.noteMatch();
    this.current = draft;
    this.#etag = etag;
    return true;
  }

  /**
   * Where `If-Match` lets a write through on a missing key, a commit would be acknowledged to a store that had been
   * deleted. So only readers may write their leases, after seeing that the manifest is still there.
   */
  async #mayWriteUnguarded(draft: Manifest): Promise<boolean> {
    const { leases, resources } = this.current;
    const isWriter =
      draft.resources.size !== resources.size ||
      [...draft.resources].some(([name, entry]) => entry !== resources.get(name)) ||
      [...draft.leases].some(([token, lease]) => lease !== leases.get(token) && lease.exclusive.length > 0);
    if (isWriter) {
      const problem =
        "the server accepts If-Match on a missing key, so a writer would not notice that its store was deleted";
      const advice = "upgrade it (MinIO did this until September 2025); a store on it can still be opened read-only";
      throw new StoreIOError(`${this.#client.settings.name}: ${problem}; ${advice}`);
    }
    const known = this.#etag;
    await this.load();
    return this.#etag === known;
  }

  async #holds(draft: Manifest): Promise<boolean> {
    await this.load();
    return this.current.nonce === draft.nonce;
  }

  /** A new manifest over the objects of a store that lost its own would hide the loss, and a sweep would seal it. */
  async #isUnused(): Promise<boolean> {
    for await (const names of this.#client.list(OBJECT_FOLDER)) {
      if (!names.some((name) => uploaderOf(name) !== undefined)) continue;
      await this.load();
      if (this.#etag !== undefined) return false;
      const problem = `${MANIFEST_KEY} is missing, but ${OBJECT_FOLDER} holds a store's data`;
      throw new KeelstoreError("CORRUPT", `${this.#client.settings.name}: ${problem}; restore one or delete the other`);
    }
    return true;
  }
}
