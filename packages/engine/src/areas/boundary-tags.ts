import type { AddressSpace } from "./address-space.js";
import { Block } from "./heap-format.js";

/** A tag is a u40 size in 8-byte units, a state byte, and a u16 check that depends on both and on the tag's address. */
const enum Field {
  SizeLow = 0,
  SizeHigh = 4,
  State = 5,
  Check = 6,
}

/** The state byte. A used block adds the number of bytes by which it is larger than its area needs. */
export const enum BlockState {
  Free = 0,
  Used = 0x80,
  /** Never stored: the kind of a node's page stands in for both its tags. */
  Node = 0x100,
}

/** What a tag says. */
export interface BlockInfo {
  readonly address: number;
  readonly size: number;
  readonly state: BlockState;
}

/** The bytes that a used block holds for its user. */
export function capacityOf(block: BlockInfo): number {
  return block.size - 2 * Block.TagBytes - (block.state - BlockState.Used);
}

/** Reads and writes the tags at both ends of each block, which let a block find its neighbours in constant time. */
export class BoundaryTags {
  constructor(private readonly space: AddressSpace) {}

  writeHead(address: number, size: number, state: BlockState): void {
    this.write(address, address, size, state);
  }

  writeFoot(address: number, size: number, state: BlockState): void {
    this.write(address + size - Block.TagBytes, address, size, state);
  }

  /** The block that starts at `address`, below `top`, or `undefined` if none does. */
  find(address: number, top: number): BlockInfo | undefined {
    const { space } = this;
    if (!(address >= space.pageBytes && address < top && address % 8 === 0)) return undefined;
    if (space.isNodePage(space.pageOf(address)))
      return address % space.pageBytes === 0 ? this.node(address) : undefined;
    const head = this.read(address, false);
    if (head === undefined || address + head.size > top) return undefined;
    const footAddress = address + head.size - Block.TagBytes;
    const foot = space.isNodePage(space.pageOf(footAddress)) ? undefined : this.read(footAddress, true);
    return foot?.size === head.size && foot.state === head.state ? head : undefined;
  }

  /** Like `find`, where there must be a block. */
  at(address: number, top: number): BlockInfo {
    const block = this.find(address, top);
    if (block === undefined) throw this.damage(address);
    return block;
  }

  /** The block that ends at `end`, if it is free. */
  freeBefore(end: number): BlockInfo | undefined {
    const { space } = this;
    if (end <= space.pageBytes || space.isNodePage(space.pageOf(end - 1))) return undefined;
    const foot = this.read(end - Block.TagBytes, true);
    if (foot === undefined) throw this.damage(end - Block.TagBytes);
    return foot.state === BlockState.Free ? this.at(foot.address, end) : undefined;
  }

  private node(address: number): BlockInfo {
    return { address, size: this.space.pageBytes, state: BlockState.Node };
  }

  private read(tagAddress: number, isFoot: boolean): BlockInfo | undefined {
    const at = this.space.locate(tagAddress);
    const { view } = this.space;
    const size = (view.getUint8(at + Field.SizeHigh) * 2 ** 32 + view.getUint32(at + Field.SizeLow, true)) * 8;
    const state: BlockState = view.getUint8(at + Field.State);
    const address = isFoot ? tagAddress + Block.TagBytes - size : tagAddress;
    const block = { address, size, state };
    const plausible =
      size >= Block.MinBytes && (state === BlockState.Free || (state >= BlockState.Used && capacityOf(block) >= 0));
    return plausible && view.getUint16(at + Field.Check, true) === check(address, size, state) ? block : undefined;
  }

  private write(tagAddress: number, address: number, size: number, state: BlockState): void {
    const at = this.space.locateToChange(tagAddress);
    const { view } = this.space;
    view.setUint32(at + Field.SizeLow, (size / 8) % 2 ** 32, true);
    view.setUint8(at + Field.SizeHigh, Math.floor(size / 2 ** 35));
    view.setUint8(at + Field.State, state);
    view.setUint16(at + Field.Check, check(address, size, state), true);
  }

  private damage(address: number): Error {
    return this.space.pages.damage(this.space.pageOf(address), `lacks the block that is referred to at ${address}`);
  }
}

/** Tags that were copied into an area as data do not pass for tags, since they are then at another address. */
function check(address: number, size: number, state: BlockState): number {
  const mixed = Math.imul((address / 8) % 2 ** 32, 0x85ebca6b) ^ Math.imul((size / 8) % 2 ** 32, 0xc2b2ae35) ^ state;
  return Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) >>> 16;
}
