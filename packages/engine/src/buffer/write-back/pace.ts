import type { FramePool } from "../frame-pool.js";

/** Write-back is due when this share of the cache holds pages that their files lack… */
const DUE_SHARE = 0.85;
/** …and commits that can wait do so from this share on, rather than push pages out to scratch. */
const FULL_SHARE = 0.92;

/** The smallest step is this many bytes, or this share of a smaller cache. */
const STEP_BYTES = 1 << 20;
const STEP_SHARE = 1 / 32;
/** Each page that a commit changes adds this many to the next step, so that write-back outruns commits of any size. */
export const PAGES_PER_CHANGE = 4;

/** How much write-back suits a cache. */
export class Pace {
  readonly duePages: number;
  readonly fullPages: number;
  readonly stepPages: number;

  constructor({ capacity, pageSize }: FramePool) {
    this.duePages = capacity * DUE_SHARE;
    this.fullPages = capacity * FULL_SHARE;
    this.stepPages = Math.ceil(Math.min(STEP_BYTES / pageSize, capacity * STEP_SHARE));
  }
}
