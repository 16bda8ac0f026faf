import { JournalledSystem } from "@keelstore/journal";

const memoryOf = (bytes) => ({ bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) });
const SILENT = { info() {}, warn() {}, error() {} };

/** One resource, wholly in memory. It serves recovery and write-back in the simplest way: every page, every time. */
class PlainResource {
  shouldTrim = true;

  constructor(system, name) {
    this.name = name;
    this.system = system;
    this.file = system.openPageFile(name);
    this.exists = system.pageCounts.has(name);
    this.pages = Array.from({ length: system.pageCounts.get(name) ?? 0 }, (_, page) => {
      const memory = memoryOf(new Uint8Array(system.pageSize));
      this.file.read(page, memory, 0);
      return memory;
    });
  }

  get pageCount() {
    return this.pages.length;
  }

  resize(pageCount) {
    this.exists = true;
    this.pages.length = pageCount;
  }

  delete() {
    this.exists = false;
    this.pages = [];
  }

  image(page) {
    this.pages[page] = memoryOf(new Uint8Array(this.system.pageSize));
    return this.pages[page].bytes;
  }

  patch(page) {
    return this.pages[page].bytes;
  }

  unwrittenPages() {
    return Int32Array.from(this.pages.keys());
  }

  lacksImage() {
    return false;
  }

  peek(page, visit) {
    visit(page, this.pages[page], 0);
  }

  markWritten() {}
  markSettled() {}
}

/** The least that a caller of the journal can be. */
export class PlainStore {
  resources = new Map();

  constructor(disk, options = {}) {
    const backend = disk.backend();
    this.system = new JournalledSystem({
      ...{ backend, journalBackend: backend, logger: SILENT, readOnly: false, salvage: false, enableLogging: true },
      ...{ create: "if-missing", claims: [], pageSize: 4096, minLogBytes: 1 << 20, ...options },
    });
    for (const name of this.system.pageCounts.keys()) this.resource(name);
    this.recovery = this.system.recover((name) => this.resource(name));
    if (!options.readOnly) this.writeBack();
  }

  resource(name) {
    if (!this.resources.has(name)) this.resources.set(name, new PlainResource(this.system, name));
    return this.resources.get(name);
  }

  /** Commits new contents for some resources. The pages' 16-byte headers must be zeros. */
  commit(contents, durable = true) {
    this.system.log(durable, (sink) => {
      for (const [name, pages] of Object.entries(contents)) {
        const old = this.resource(name).pages;
        sink.select(name);
        sink.resize(pages.length);
        for (const [page, bytes] of pages.entries()) {
          if (page < old.length) sink.patch(page, memoryOf(bytes), 0, old[page], 0);
          else sink.image(page, memoryOf(bytes), 0);
        }
      }
    });
    for (const [name, pages] of Object.entries(contents)) {
      Object.assign(this.resource(name), { exists: true, pages: pages.map((bytes) => memoryOf(bytes.slice())) });
    }
  }

  writeBack() {
    this.system.writeBack([...this.resources.values()], false);
  }

  /** Each page of a resource without its checksum, as text. */
  read(name) {
    return this.resource(name).pages.map(({ bytes }) => textOf(bytes));
  }
}

export function textOf(page) {
  return Buffer.from(page.subarray(4)).toString("latin1");
}

export function pageOf(byte, pageSize = 4096) {
  return new Uint8Array(pageSize).fill(byte, 16);
}
