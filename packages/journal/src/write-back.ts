import type { ChangeSink } from "./change-writer.js";
import type { PageFile } from "./page-file.js";
import type { PageMemory } from "./page-format.js";

/** Takes one page, which is valid only during the call. */
export type PageVisitor = (page: number, memory: PageMemory, start: number) => void;

/** A resource's committed state, which may be ahead of its file. */
export interface WriteBackSource {
  readonly name: string;
  readonly file: PageFile;
  readonly exists: boolean;
  readonly pageCount: number;
  /** Whether some changed page has no image in this generation of the journal. */
  readonly lacksImages: boolean;
  forEachPageLackingImage(visit: PageVisitor): void;
  /** Those pages now have their images. */
  markImaged(): void;
  /** In ascending order. */
  forEachChangedPage(visit: PageVisitor): void;
  /** Whether the file's room past `pageCount` is to be given back. */
  readonly shouldTrim: boolean;
  /** The file now holds the committed state. */
  markWritten(): void;
  /** The journal has started anew, so none of its records speaks of this resource. */
  markSettled(): void;
}

/** A torn write can ruin a whole page, bytes that no record holds included, so whole images are logged first. */
export function logImages(sources: readonly WriteBackSource[], sink: ChangeSink): void {
  for (const source of sources) {
    if (!source.lacksImages) continue;
    sink.select(source.name);
    source.forEachPageLackingImage((page, memory, start) => sink.image(page, memory, start));
  }
}

/** Brings a resource's file up to its committed state, durably. */
export function writePages(source: WriteBackSource): void {
  const { file } = source;
  if (source.exists) {
    file.reserve(source.pageCount);
    file.writeMany((add) => source.forEachChangedPage(add));
    if (source.shouldTrim) file.trim(source.pageCount);
    file.sync();
  } else {
    file.delete();
  }
  source.markWritten();
}
