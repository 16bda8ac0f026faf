import type { ChangeSink } from "./change-writer.js";
import type { PageFile } from "./page-file.js";
import type { PageVisitor } from "./page-format.js";
import type { Steps } from "./steps.js";

/** Write-back moves this many bytes between two turns of the event loop. */
const TURN_BYTES = 256 << 10;

/** A resource's committed state, which may be ahead of its file. */
export interface WriteBackSource {
  readonly name: string;
  readonly file: PageFile;
  readonly exists: boolean;
  readonly pageCount: number;
  /** Whether the file's room past `pageCount` is to be given back. */
  readonly shouldTrim: boolean;
  /** The pages that the file lacks, in ascending order. */
  unwrittenPages(): Int32Array;
  /** Whether the journal holds only patches of such a page. */
  lacksImage(page: number): boolean;
  /** Shows such a page to `visit`. */
  peek(page: number, visit: PageVisitor): void;
  /** The page now has its image. */
  markImaged(page: number): void;
  /** The file now holds the page. */
  markWritten(page: number): void;
  /** The journal has started anew, so none of its records speaks of this resource. */
  markSettled(): void;
}

/** Some of a resource's unwritten pages, in ascending order. */
export interface WriteBackPart {
  readonly source: WriteBackSource;
  readonly pages: Int32Array;
}

/** A part that commits may change while it is under way. */
export interface ChangingPart extends WriteBackPart {
  /** Whether the page is as it was when the part was chosen. */
  readonly isUnchanged?: (page: number) => boolean;
}

/**
 * Takes a part to its file. A page that changes on the way is left for later: its new bytes may not be in the synced
 * part of the log yet, and once its old ones are written the file still lacks the new.
 */
export class PageTransfer {
  readonly source: WriteBackSource;
  private readonly part: ChangingPart;

  constructor(part: ChangingPart) {
    this.part = part;
    this.source = part.source;
  }

  /**
   * A torn write can ruin a whole page, bytes that no record holds included, so whole images are logged first. `log`
   * makes a commit of some.
   */
  *logImages(log: (images: (sink: ChangeSink) => void) => void): Steps {
    const { source } = this;
    for (const pages of this.turns()) {
      const unimaged = pages.filter((page) => source.lacksImage(page));
      if (unimaged.length === 0) continue;
      log((sink) => {
        const logImage: PageVisitor = (page, memory, start) => sink.image(page, memory, start);
        sink.select(source.name);
        for (const page of unimaged) source.peek(page, logImage);
      });
      for (const page of unimaged) source.markImaged(page);
      yield;
    }
  }

  /** Durable at its end. */
  *write(): Steps {
    const { source } = this;
    for (const pages of this.turns()) {
      source.file.reserve(source.pageCount);
      source.file.writeMany((add) => {
        for (const page of pages) source.peek(page, add);
      });
      yield;
    }
    yield source.file;
    for (const page of this.unchanged(this.part.pages)) source.markWritten(page);
  }

  /** `write`, for all the pages that the file lacks. It is also trimmed or deleted, if that is its committed state. */
  *finish(): Steps {
    const { file, exists, shouldTrim, pageCount } = this.source;
    if (!exists) {
      file.delete();
      return;
    }
    file.reserve(pageCount);
    if (shouldTrim) file.trim(pageCount);
    yield* this.write();
  }

  private *turns(): Generator<Int32Array> {
    const { pages } = this.part;
    const count = TURN_BYTES / this.source.file.pageSize;
    for (let at = 0; at < pages.length; at += count) yield this.unchanged(pages.subarray(at, at + count));
  }

  private unchanged(pages: Int32Array): Int32Array {
    const { isUnchanged } = this.part;
    return isUnchanged === undefined ? pages : pages.filter((page) => isUnchanged(page));
  }
}
