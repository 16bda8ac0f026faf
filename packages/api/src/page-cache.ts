/**
 * Decides which pages stay in memory. The engine owns the memory, as frames numbered from 0, and asks for a frame to
 * reuse when all are taken. A frame is added once, and then leaves by `remove` or `evict`.
 */
export interface PageCache {
  /** `frame` now holds a page. */
  add(frame: number): void;
  /** The page in `frame` was read or written. This is on every hot path, from when the cache is nearly full. */
  touch(frame: number): void;
  /** The page in `frame` was discarded. */
  remove(frame: number): void;
  /** Forgets one frame and returns it. If the engine still needs that frame, it adds it again and asks anew. */
  evict(): number;
}
