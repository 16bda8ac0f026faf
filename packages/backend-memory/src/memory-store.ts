import { AbstractStore, type StoreAccess } from "@keelstore/api";
import { MemoryAccessor, MemoryResource } from "./memory-accessor.js";

/** A resource that is there from the start, and that deleting only empties. */
class PermanentAccessor extends MemoryAccessor {
  constructor(name: string) {
    super(new Map([[name, new MemoryResource()]]), name);
  }

  override delete(): void {
    super.delete();
    this.open(false);
    this.close();
  }
}

/** A `Store` in RAM. It always exists and keeps its bytes across `close`. Two stores never share bytes. */
export class MemoryStore extends AbstractStore {
  /** Given an `access` or a `capacity`, this creates the store. */
  constructor(name: string, access?: StoreAccess, capacity?: number) {
    super(name, new PermanentAccessor(name), access, capacity);
  }
}
