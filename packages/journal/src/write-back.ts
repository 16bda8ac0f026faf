import type { ChangeSink } from "./change-writer.js";
import type { PageFile } from "./page-file.js";
import type { PageVisitor } from "./page-format.js";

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

/** Takes a part to its file. */
export class PageTransfer {
  private readonly source: WriteBackSource;
  private readonly pages: Int32Array;
  private readonly unimaged: Int32Array;

  constructor({ source, pages }: WriteBackPart) {
    this.source = source;
    this.pages = pages;
    this.unimaged = pages.filter((page) => source.lacksImage(page));
  }

  get lacksImages(): boolean {
    return this.unimaged.length > 0;
  }

  /** A torn write can ruin a whole page, bytes that no record holds included, so whole images are logged first. */
  logImages(sink: ChangeSink): void {
    const logImage: PageVisitor = (page, memory, start) => sink.image(page, memory, start);
    if (this.lacksImages) sink.select(this.source.name);
    for (const page of this.unimaged) this.source.peek(page, logImage);
  }

  markImaged(): void {
    for (const page of this.unimaged) this.source.markImaged(page);
  }

  /** Durable on return. */
  write(): void {
    const { source, pages } = this;
    source.file.reserve(source.pageCount);
    source.file.writeMany((add) => {
      for (const page of pages) source.peek(page, add);
    });
    source.file.sync();
    for (const page of pages) source.markWritten(page);
  }

  /** `write`, for all the pages that the file lacks. It is also trimmed or deleted, if that is its committed state. */
  finish(): void {
    const { file, exists, shouldTrim, pageCount } = this.source;
    if (!exists) {
      file.delete();
      return;
    }
    file.reserve(pageCount);
    if (shouldTrim) file.trim(pageCount);
    this.write();
  }
}
