import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { StoreDataAccessor, StoreDataAccessorFactory } from "@keelstore/api";
import { StoreClosedError } from "@keelstore/api";
import { fileBackend } from "@keelstore/backend-file";

/** A scratch backend in the system's temporary directory. Each resource is private, and lasts until it is closed. */
export const temporaryBackend: StoreDataAccessorFactory = {
  name: "temporary files",
  createStoreDataAccessor(resource) {
    let opened: { file: StoreDataAccessor; directory: string } | undefined;
    const file = (): StoreDataAccessor => {
      if (opened === undefined) throw new StoreClosedError(`temporary files: resource "${resource}" is not open`);
      return opened.file;
    };
    const removeDirectory = () => opened && rmSync(opened.directory, { recursive: true, force: true });
    return {
      exists: () => opened !== undefined,
      delete() {},
      open() {
        const directory = mkdtempSync(join(tmpdir(), "keelstore-"));
        opened = {
          file: fileBackend(directory, { locking: false, mode: 0o600 }).createStoreDataAccessor(resource),
          directory,
        };
        opened.file.open(false);
        // An open file outlives its name, and then not even a killed process leaves it behind.
        if (process.platform !== "win32") removeDirectory();
      },
      close() {
        opened?.file.close();
        removeDirectory();
        opened = undefined;
      },
      tryLock: () => true,
      getSize: () => file().getSize(),
      setSize: (size) => file().setSize(size),
      read: (position, into) => file().read(position, into),
      write: (position, bytes) => file().write(position, bytes),
      sync() {},
    };
  },
};
