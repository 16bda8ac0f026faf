import type { Keyring } from "./encryption/keyring.js";
import {
  claimedSlotLength,
  decodeSlot,
  encodeSlot,
  type Slot,
  type StoreHeader,
  type ValidSlot,
} from "./header-format.js";
import { bestEffort, type Resource } from "./resource.js";
import { runSteps, type Steps } from "./steps.js";

/** Slot 0 has the even blocks of the resource and slot 1 the odd ones, so either can grow. */
const BLOCK_BYTES = 4096;

/**
 * The header, stored twice. An update writes and syncs one slot and then the other, so a torn write leaves one whole,
 * and damage at rest to either loses nothing.
 */
export class HeaderFile {
  private sequence = 0;
  /** The slot that holds the newest header, and so is overwritten last. */
  private trustedSlot = 1;

  constructor(
    readonly resource: Resource,
    private readonly keyring: Keyring | undefined,
  ) {}

  /** The better of the two slots. */
  read(): Slot {
    const slots = [this.readSlot(0), this.readSlot(1)];
    const unsupported = slots.find((slot) => slot.kind === "unsupported");
    if (unsupported) return unsupported;
    const sequences = slots.map((slot) => (slot.kind === "valid" ? slot.sequence : -1));
    this.trustedSlot = sequences[0] > sequences[1] ? 0 : 1;
    this.sequence = Math.max(0, ...sequences);
    const best = slots[this.trustedSlot];
    return best.kind === "foreign" ? slots[0] : best;
  }

  /** Every slot that is in order, for when the better one turns out to be forged. */
  readValid(): ValidSlot[] {
    return [this.readSlot(0), this.readSlot(1)].filter((slot) => slot.kind === "valid");
  }

  /** Durable on return. After a failure either header may be in force, until a later call succeeds. */
  write(header: StoreHeader): void {
    runSteps(this.writing(header));
  }

  /** The steps of `write`. */
  *writing(header: StoreHeader): Steps {
    const bytes = encodeSlot(header, ++this.sequence, this.keyring?.cipher);
    const neededBytes = Math.ceil(bytes.length / BLOCK_BYTES) * 2 * BLOCK_BYTES;
    if (this.resource.size < neededBytes) this.resource.setSize(neededBytes);
    for (const slot of [1 - this.trustedSlot, this.trustedSlot]) {
      this.writeSlot(slot, bytes);
      try {
        yield this.resource;
      } catch (error) {
        // The bytes may be cached but marked clean. The next opener will trust them, so its sync must reach them.
        bestEffort(() => this.writeSlot(slot, bytes));
        throw error;
      }
      this.trustedSlot = slot;
    }
  }

  private writeSlot(slot: number, bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      this.resource.write(2 * at + slot * BLOCK_BYTES, bytes.subarray(at, at + BLOCK_BYTES));
    }
  }

  private readSlot(slot: number): Slot {
    const first = this.resource.readAtMost(slot * BLOCK_BYTES, BLOCK_BYTES);
    const length = claimedSlotLength(first);
    if (length <= BLOCK_BYTES || length > this.resource.size / 2) return decodeSlot(first);
    const bytes = new Uint8Array(Math.ceil(length / BLOCK_BYTES) * BLOCK_BYTES);
    for (let at = 0; at < length; at += BLOCK_BYTES) {
      bytes.set(this.resource.readAtMost(2 * at + slot * BLOCK_BYTES, BLOCK_BYTES), at);
    }
    return decodeSlot(bytes);
  }
}
