import { isKeelstoreError } from "@keelstore/api";
import { MAX_PAGE_COUNT, PageField } from "@keelstore/journal/internal";
import { PageKind } from "../../areas/address-space.js";
import { BlockState, capacityOf } from "../../areas/boundary-tags.js";
import { Heap } from "../../areas/heap.js";
import { Block, HeapField } from "../../areas/heap-format.js";
import { fault } from "../../base/faults.js";
import { copyBytes, getUint48, Region } from "../../base/region.js";
import { startOf } from "../../buffer/page-ref.js";
import type { PagedResource, PageInspector } from "../../buffer/paged-resource.js";
import type { Pager } from "../../buffer/pager.js";
import { DATA_RESOURCE } from "../../transactions/transaction-manager.js";
import { nodeInspector } from "../../tree/node-inspector.js";
import { Pointer } from "../../tree/node-layout.js";
import { MAX_VALUE_BYTES } from "../../tree/ordered-tree.js";

/** The pages of a store that was opened for salvage. Reading one that is damaged gives `undefined`, never an error. */
export class DamagedPages {
  /** The pages that were in use. */
  readonly usedCount: number;
  /** The pages that the file or the journal holds. Any beyond have been cut off. */
  readonly presentCount: number;
  readonly pageSize: number;
  /** The newest commit that a page that has been read shows. */
  newestCommit = 0;
  private readonly heap: Heap;
  private readonly inspect: PageInspector;

  constructor(private readonly pager: Pager) {
    const resource = pager.resource(DATA_RESOURCE);
    const { capacity } = resource.file;
    if (!resource.exists && capacity === 0) throw fault("NOT_FOUND", pager.pool.storeName, "there is no database here");
    // A bad sector is an error when it is read, but kills the process when it is mapped.
    resource.close();
    this.pageSize = pager.pool.pageSize;
    this.inspect = nodeInspector(pager.usablePageBytes);
    this.presentCount = Math.max(capacity, (resource.newest.sortedPages().at(-1) ?? -1) + 1);
    this.preferNewerStoredPages(resource);
    // Without its header a store claims every page that it could have.
    const committedCount = resource.pageCount === MAX_PAGE_COUNT ? this.presentCount : resource.pageCount;
    resource.applyShape(true, Math.max(committedCount, this.presentCount));
    this.heap = new Heap(pager.view(resource), pager.usablePageBytes);
    this.usedCount = this.countInHeapHeader() ?? committedCount;
  }

  /** Memory for one page. */
  newPage(): Region {
    return new Region(new Uint8Array(this.pageSize));
  }

  /** Copies a page to the start of `into`. Returns whether it is intact and well formed. */
  read(page: number, into: Region): boolean {
    const { pages } = this.heap;
    const ref = unlessDamaged(() => pages.read(page));
    if (ref === undefined) return false;
    copyBytes(pages.pool.regionOf(ref), startOf(ref), into, 0, this.pageSize);
    this.newestCommit = Math.max(this.newestCommit, getUint48(into.view, PageField.Commit));
    return this.inspect(into, 0) === undefined;
  }

  /** The large value that the pointer at `pointer` refers to, if all of it is there. */
  readLarge(view: DataView, pointer: number): Region | undefined {
    const { space, tags } = this.heap;
    const area = getUint48(view, pointer + Pointer.Area);
    const length = view.getUint32(pointer + Pointer.AreaLength, true);
    if (length > MAX_VALUE_BYTES || area + length > this.presentCount * space.pageBytes) return undefined;
    // A tag may lie on a damaged page that holds none of the value; one that can be read must agree.
    const isDenied = unlessDamaged(() => {
      const block = tags.find(area, Number.POSITIVE_INFINITY);
      const isArea = block !== undefined && block.state !== BlockState.Free && block.state !== BlockState.Node;
      return !isArea || capacityOf(block) !== length;
    });
    if (isDenied) return undefined;
    return unlessDamaged(() => {
      const value = new Region(new Uint8Array(length));
      space.read(area + Block.TagBytes, value, 0, length);
      return value;
    });
  }

  /** Where the journal ends before the commit that last wrote a page to the file, replaying it has only done harm. */
  private preferNewerStoredPages(resource: PagedResource): void {
    const stored = this.newPage();
    for (const page of resource.newest.sortedPages()) {
      unlessDamaged(() => {
        resource.file.read(page, stored, 0);
        if (getUint48(stored.view, PageField.Commit) > this.pager.journal.commit) resource.newest.delete(page);
      });
    }
  }

  private countInHeapHeader(): number | undefined {
    const header = this.newPage();
    if (!this.read(0, header) || header.bytes[PageField.Kind] !== PageKind.Heap) return undefined;
    const top = getUint48(header.view, PageField.Payload + HeapField.Top);
    return top > 0 ? Math.ceil(top / this.heap.space.pageBytes) : undefined;
  }
}

/** A read that the backend fails counts as damage: that is how a bad sector shows. */
function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isKeelstoreError(error, "CORRUPT") || isKeelstoreError(error, "STORE_IO")) return undefined;
    throw error;
  }
}
