import type { Random } from "../random.js";
import type { Image } from "./image.js";

const SECTOR_BYTES = 512;
/** A resize can span gigabytes, so it leaves garbage in at most this much of its range. */
const MAX_RESIZE_GARBAGE_BYTES = 1 << 20;

/** Something done to a resource since its last sync. `order` ranks it among all of the disk's changes. Immutable. */
export type Change =
  | { readonly kind: "create"; readonly order: number }
  | { readonly kind: "write"; readonly order: number; readonly position: number; readonly bytes: Uint8Array }
  | { readonly kind: "resize"; readonly order: number; readonly from: number; readonly to: number };

/** What a power cut does to one change. */
export type Fate = "lands" | "vanishes" | "torn" | "garbage";

/** Applies all of `change`. */
export function land(image: Image, change: Change): void {
  if (change.kind === "write") image.write(change.position, change.bytes);
  else if (change.kind === "resize") image.resize(change.to);
}

/** Applies what `fate` leaves of `change`. No byte outside the change's own range is altered. */
export function suffer(image: Image, change: Change, fate: Fate, random: Random): void {
  if (fate === "lands") land(image, change);
  if (fate === "lands" || fate === "vanishes" || change.kind === "create") return;
  if (change.kind === "write") {
    if (fate === "torn") tear(image, change.position, change.bytes, random);
    else {
      if (random.oneIn(2)) land(image, change);
      scribble(image, change.position, change.bytes.length, random);
    }
    return;
  }
  const low = Math.min(change.from, change.to);
  const high = Math.max(change.from, change.to);
  if (fate === "torn") image.resize(random.between(low, high));
  else {
    if (image.size < high) image.resize(high);
    scribble(image, low, Math.min(high - low, MAX_RESIZE_GARBAGE_BYTES), random);
  }
}

/** Lands a head, a tail, a middle, all but a middle, or a scatter of sectors. */
function tear(image: Image, position: number, bytes: Uint8Array, random: Random): void {
  const put = (start: number, end: number) => image.write(position + start, bytes.subarray(start, end));
  const [start, end] = innerRange(bytes.length, random);
  switch (random.below(5)) {
    case 0:
      put(0, start);
      break;
    case 1:
      put(end, bytes.length);
      break;
    case 2:
      put(start, end);
      break;
    case 3:
      put(0, start);
      put(end, bytes.length);
      break;
    default:
      for (let at = -(position % SECTOR_BYTES); at < bytes.length; at += SECTOR_BYTES) {
        if (random.oneIn(2)) put(Math.max(at, 0), at + SECTOR_BYTES);
      }
  }
}

/** Covers all or part of a range with noise, zeros or ones. */
function scribble(image: Image, position: number, length: number, random: Random): void {
  if (length === 0) return;
  const [start, end] = random.oneIn(2) ? [0, length] : innerRange(length, random);
  const junk = random.oneIn(3) ? new Uint8Array(end - start).fill(random.pick([0, 0xff])) : random.bytes(end - start);
  image.write(position + start, junk);
}

/** A non-empty part of `length` bytes. One time in four it is a single byte, which only a checksum notices. */
function innerRange(length: number, random: Random): [start: number, end: number] {
  const start = random.below(length);
  return [start, random.oneIn(4) ? start + 1 : random.between(start + 1, length)];
}
