import type { StoreDataAccessor } from "@keelstore/api";
import type { FileAccessor } from "@keelstore/backend-file";
import { MappedAccessor } from "./mapped-accessor.js";

/** `file` with `view`. Where it cannot be mapped it still opens, and every view is `undefined`. */
export function withOptionalViews(file: FileAccessor): StoreDataAccessor {
  return new OptionallyMappedAccessor(file);
}

class OptionallyMappedAccessor extends MappedAccessor {
  private canMap = false;

  override open(readOnly: boolean): void {
    this.file.open(readOnly);
    try {
      this.probe();
      this.canMap = true;
    } catch {
      this.canMap = false;
    }
  }

  override view(position: number, length: number): Uint8Array | undefined {
    return this.canMap ? super.view(position, length) : undefined;
  }
}
