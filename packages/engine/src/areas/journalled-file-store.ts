import { StoreAccessError, StoreClosedError } from "@keelstore/api";
import { resourceNameProblem } from "@keelstore/journal/internal";
import { fault, preview } from "../base/faults.js";
import { checkBoolean, checkInteger } from "../base/options.js";
import type { Readable } from "../base/platform.js";
import { LoggingBufferManager } from "../buffer/logging-buffer-manager.js";
import type { PageView } from "../buffer/page-view.js";
import { AreaHandle } from "./area-handle.js";
import type { Area, AreaStore, AreaWriter, MutableArea } from "./area-store.js";
import { BlockState } from "./boundary-tags.js";
import { DeletionLog } from "./deletion-log.js";
import { Heap } from "./heap.js";
import { checkHeap } from "./heap-check.js";
import { Block, FIXED_AREA_BYTES, HeapField, MAX_AREA_BYTES } from "./heap-format.js";

const FIXED_AREA_ID = -1;

/** One span from `open` to `close`. */
interface Session {
  readonly view: PageView;
  readonly heap: Heap;
  readonly deletions: DeletionLog;
}

/** Two stores on one resource would each miss the other's deletions. */
const openViews = new WeakSet<PageView>();

/** An {@link AreaStore} in one resource of a buffer manager, whose check points make its changes durable. */
export class JournalledFileStore implements AreaStore, Disposable {
  private session: Session | undefined = undefined;
  private readonly subject: string;
  private readonly readOnly: boolean;

  constructor(
    private readonly resource: string,
    private readonly bufferManager: LoggingBufferManager,
    readOnly = false,
  ) {
    if (!(bufferManager instanceof LoggingBufferManager)) {
      const problem = `the second argument must be a LoggingBufferManager, not ${preview(bufferManager)}`;
      throw fault("INVALID_ARGUMENT", "JournalledFileStore", problem);
    }
    this.subject = `${bufferManager.name}, resource ${preview(resource)}`;
    const problem = resourceNameProblem(resource);
    if (problem !== undefined) throw fault("INVALID_ARGUMENT", this.subject, problem);
    this.readOnly = checkBoolean(this.subject, "readOnly", readOnly, false);
  }

  /** Whether the resource exists, counting changes since the last check point. */
  exists(): boolean {
    return this.bufferManager.view(this.resource).exists;
  }

  /** Opens the heap, and creates it unless the store is read-only. */
  open(): void {
    const view = this.bufferManager.view(this.resource);
    if (openViews.has(view)) throw fault("STORE_LOCKED", this.subject, "the area store is already open");
    const heap = new Heap(view, this.bufferManager.started().usablePageBytes);
    if (view.exists) heap.verifyHeader();
    else if (this.readOnly) throw fault("NOT_FOUND", this.subject, "there is no such area store");
    else this.create(view, heap);
    openViews.add(view);
    this.session = { view, heap, deletions: new DeletionLog() };
  }

  /** Gives back the unused end of the heap. Changes become durable at the next check point. May be repeated. */
  close(): void {
    const { session } = this;
    if (session === undefined) return;
    this.session = undefined;
    openViews.delete(session.view);
    if (!this.readOnly && !session.view.pool.isClosed && this.bufferManager.started().isWritable) session.heap.trim();
  }

  /** Closes the store and removes its resource, as of the next check point. */
  delete(): void {
    this.assertWritable();
    this.close();
    const view = this.bufferManager.view(this.resource);
    if (openViews.has(view)) throw fault("STORE_LOCKED", this.subject, "the area store is open elsewhere");
    view.truncate(0);
    view.exists = false;
  }

  createArea(size: number): AreaWriter {
    const { view, heap } = this.enter(true);
    if (checkInteger(this.subject, "the size of an area", size) > MAX_AREA_BYTES) {
      throw fault("LIMIT", this.subject, `an area holds at most ${MAX_AREA_BYTES} bytes, not ${size}`);
    }
    return this.handle(
      view.atomically(() => heap.allocate(size)),
      true,
    );
  }

  getArea(id: number): Area {
    return this.handle(id, false);
  }

  getMutableArea(id: number): MutableArea {
    this.enter(true);
    return this.handle(id, true);
  }

  getAreaInputStream(id: number): Readable {
    return this.handle(id, false).getInputStream();
  }

  deleteArea(id: number): void {
    const session = this.enter(true);
    if (id === FIXED_AREA_ID) throw fault("INVALID_ARGUMENT", this.subject, "the fixed area cannot be deleted");
    this.capacityOf(id);
    session.view.atomically(() => session.heap.free(id));
    session.deletions.add(id);
  }

  getAllAreas(): number[] {
    const ids: number[] = [];
    checkHeap(this.enter(false).heap, ({ address, state }) => {
      if (state !== BlockState.Node) ids.push(address);
    });
    return ids;
  }

  findAllocatedAreasNotIn(used: Iterable<number>): number[] {
    if (typeof Object(used)[Symbol.iterator] !== "function") {
      throw fault("INVALID_ARGUMENT", this.subject, `expected a list of area ids, not ${preview(used)}`);
    }
    const reachable = new Set(used);
    return this.getAllAreas().filter((id) => !reachable.has(id));
  }

  get totalAllocatedSpace(): number {
    return this.enter(false).heap.allocatedBytes;
  }

  lastCloseClean(): boolean {
    return this.bufferManager.started().recovery.closedCleanly;
  }

  lockForWrite(): void {
    this.bufferManager.lockForWrite();
  }

  unlockForWrite(): void {
    this.bufferManager.unlockForWrite();
  }

  /** Calls `close`. */
  [Symbol.dispose](): void {
    this.close();
  }

  private create(view: PageView, heap: Heap): void {
    this.assertWritable();
    view.resource.assertFileIsOurs();
    view.atomically(() => heap.format());
    view.exists = true;
  }

  private enter(toWrite: boolean, session = this.session): Session {
    if (session === undefined || session !== this.session || session.view.pool.isClosed) {
      throw new StoreClosedError(`${this.subject}: the area store is not open`);
    }
    if (toWrite) this.assertWritable();
    return session;
  }

  private assertWritable(): void {
    if (this.readOnly) throw new StoreAccessError(`${this.subject}: the area store is read-only`);
    this.bufferManager.started().journal.assertWritable();
  }

  private capacityOf(id: number): number {
    const { heap } = this.enter(false);
    if (!Number.isSafeInteger(id)) throw fault("INVALID_ARGUMENT", this.subject, `${preview(id)} is not an area id`);
    const capacity = id === FIXED_AREA_ID ? FIXED_AREA_BYTES : heap.capacityOf(id);
    if (capacity === undefined) throw fault("NOT_FOUND", this.subject, `there is no area with the id ${id}`);
    return capacity;
  }

  private handle(id: number, isMutable: boolean): AreaHandle {
    const capacity = this.capacityOf(id);
    const session = this.enter(false);
    const subject = `${this.subject}, area ${id}`;
    const isDeleted = session.deletions.watch(id);
    const enter = (toWrite: boolean) => {
      this.enter(toWrite, session);
      if (isDeleted()) throw fault("NOT_FOUND", subject, "the area has been deleted");
      return session.heap.space;
    };
    const address = id === FIXED_AREA_ID ? HeapField.FixedArea : id + Block.TagBytes;
    return new AreaHandle(id, capacity, { subject, address, enter }, isMutable);
  }
}
