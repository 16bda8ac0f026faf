import type { PageCache } from "@keelstore/engine";

/** Evicts any page with equal chance. Unlike LRU, it keeps most of a loop that is a little larger than the cache. */
export class RandomEviction implements PageCache {
  private readonly frames: number[] = [];
  /** For each frame, its index in `frames`. */
  private readonly places: number[] = [];

  add(frame: number): void {
    this.places[frame] = this.frames.push(frame) - 1;
  }

  touch(): void {}

  remove(frame: number): void {
    const last = this.frames[this.frames.length - 1];
    this.frames[this.places[frame]] = last;
    this.places[last] = this.places[frame];
    this.frames.pop();
  }

  evict(): number {
    const frame = this.frames[Math.floor(Math.random() * this.frames.length)];
    this.remove(frame);
    return frame;
  }
}
