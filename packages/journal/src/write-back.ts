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

/** Some of a resource's unwritten pages, on their way to its file. */
export class PageTransfer {
  private readonly unimaged: Int32Array;

  constructor(
    private readonly source: WriteBackSource,
    private readonly pages: Int32Array,
  ) {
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

  /** Durable on return. The file is given its whole committed shape only if these are the `last` pages that it lacks. */
  write(last: boolean): void {
    const { source, pages } = this;
    const { file } = source;
    if (source.exists) {
      file.reserve(source.pageCount);
      file.writeMany((add) => {
        for (const page of pages) source.peek(page, add);
      });
      if (last && source.shouldTrim) file.trim(source.pageCount);
      file.sync();
    } else if (last) {
      file.delete();
    }
    for (const page of pages) source.markWritten(page);
  }
}
