import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SimulatedDisk } from "@keelstore/conformance";
import * as engine from "@keelstore/engine";
import { createContainer, memoryBackend, open, resolveBackend, Tokens } from "@keelstore/node";
import { describe, expect, it } from "vitest";
import { expectCode, temporaryDirectory } from "../../engine/test/support/stores.js";

const filesIn = (directory) => readdirSync(directory).map((name) => [name, readFileSync(join(directory, name))]);

function session(location, options, work) {
  const db = open(location, options);
  try {
    return work(db);
  } finally {
    db.close();
  }
}

/** Records the resources that are opened for writing. */
function watched(backend, extra = {}) {
  const written = new Set();
  const createStoreDataAccessor = (resource) => {
    const accessor = backend.createStoreDataAccessor(resource);
    const openAccessor = accessor.open.bind(accessor);
    return Object.assign(accessor, { open: (readOnly) => [readOnly || written.add(resource), openAccessor(readOnly)] });
  };
  return { name: backend.name, createStoreDataAccessor, written, ...extra };
}

/** Makes old pages spill, and returns how many bytes did. */
function spill(db) {
  const map = db.map("spilled");
  const load = (value) =>
    db.transaction(() => Array.from({ length: 300 }, (_, key) => map.put(key, value.repeat(900))));
  load("a");
  const snapshot = db.snapshot();
  load("b");
  expect(new Set(snapshot.map("spilled").values()).size).toBe(1);
  return db.stats().scratchBytes;
}

describe("open", () => {
  it("finds one store by path and by each kind of URL", () => {
    const path = join(temporaryDirectory(), "new 100% ?", "store");
    session(path, {}, (db) => db.map("m").put(1, "one"));
    const encoded = encodeURIComponent(path);
    for (const location of [`file:${encoded}`, `MAPPED:${encoded}`, pathToFileURL(path), pathToFileURL(path).href]) {
      expect(session(location, {}, (db) => db.map("m").get(1))).toBe("one");
    }
    expect(readdirSync(path)).toEqual(["data", "header", "journal", "lock"]);
    expect(session("memory:", {}, (db) => db.listMaps())).toEqual([]);
  });

  it.each([
    [{ cacheSize: -1 }, /cacheSize/],
    [{ cacheSize: "1g" }, /cacheSize/],
    [{ cacheSize: Number.NaN }, /cacheSize/],
    [{ durability: "none" }, /durability must be "full" or "relaxed"/],
    [{ readOnly: "yes" }, /readOnly/],
    [{ pageSize: 5000 }, /pageSize/],
    [{ cachesize: 1 }, /unknown option "cachesize"/],
    [{ container: {} }, /container/],
    [{ readOnly: true, errorIfExists: true }, /errorIfExists/],
    [null, /options must be a plain object/],
    ["relaxed", /options must be a plain object/],
    [new Map([["readOnly", true]]), /options must be a plain object/],
  ])("refuses the options %o, and creates nothing", (options, message) => {
    const path = join(temporaryDirectory(), "store");
    expectCode(() => open(path, options), "INVALID_ARGUMENT", message);
    expect(existsSync(path)).toBe(false);
  });

  it("refuses bad locations, naming the cause", () => {
    const file = join(temporaryDirectory(), "a file");
    writeFileSync(file, "text");
    expectCode(() => open(file), "INVALID_ARGUMENT", /a file/);
    expectCode(
      () => open("tape://user:secret@drive?key=secret"),
      "INVALID_ARGUMENT",
      /^(?!.*secret).*"tape".*file, mapped, memory/,
    );
    for (const location of ["", undefined, 5, {}, "file:%", "file:x?colour=red"])
      expectCode(() => open(location), "INVALID_ARGUMENT");
    expect(readFileSync(file, "utf8")).toBe("text");
  });

  it("creates a store only where it may", () => {
    const path = join(temporaryDirectory(), "store");
    for (const options of [{ readOnly: true }, { createIfMissing: false }])
      expectCode(() => open(path, options), "NOT_FOUND", /store/);
    expect(existsSync(path)).toBe(false);
    open(path, { errorIfExists: true }).close();
    expectCode(() => open(path, { errorIfExists: true }), "INVALID_ARGUMENT", /already/);
  });

  it.each(["data", "header", "journal", "scratch", "creating"])("leaves a foreign file named %s alone", (name) => {
    const path = temporaryDirectory();
    writeFileSync(join(path, name), "somebody's work");
    expectCode(() => open(path), "UNSUPPORTED_FORMAT", new RegExp(`"${name}"`));
    expect(filesIn(path)).toEqual([[name, Buffer.from("somebody's work")]]);
  });

  it("says so when a directory is in the place of a resource", () => {
    const path = temporaryDirectory();
    mkdirSync(join(path, "data"));
    expect(() => open(path)).toThrow(
      expect.objectContaining({ code: expect.any(String), message: expect.stringContaining("data") }),
    );
    expect(readdirSync(path)).toEqual(["data"]);
  });

  it("lets in one writer, or any number of readers", () => {
    const path = temporaryDirectory();
    session(path, {}, (db) => {
      db.map("m").put(1, 1);
      const before = filesIn(path);
      for (const readOnly of [false, true])
        expectCode(() => open(path, { readOnly }), "STORE_LOCKED", new RegExp(path));
      expect(filesIn(path)).toEqual(before);
    });
    session(path, { readOnly: true }, (db) => {
      expect(
        session(`mapped:${path}`, { readOnly: true }, (other) => other.transaction(() => other.map("m").get(1))),
      ).toBe(1);
      expectCode(() => open(path), "STORE_LOCKED");
      expectCode(() => db.map("m").put(2, 2), "STORE_ACCESS", /read-only/);
    });
  });

  it("gives a database that refuses use once it is closed", () => {
    const db = open("memory:");
    const map = db.map("m");
    db[Symbol.dispose]();
    db.close();
    const uses = [() => map.get(1), () => map.put(1, 1), () => db.map("m"), () => db.begin(), () => db.snapshot()];
    for (const use of [...uses, () => db.transaction(() => 1), () => db.flush(), () => db.stats(), () => db.check()]) {
      expectCode(use, "STORE_CLOSED", /the database is closed/);
    }
  });
});

describe("a container", () => {
  it("serves its own schemes beside the local ones, and no other container's", () => {
    const container = engine.createContainer();
    const seen = [];
    const create = (location, params) => [seen.push(location, params.get("n")), memoryBackend()][1];
    container.register(Tokens.BackendPlugin, { useValue: { scheme: "mine", create } });
    for (const location of ["mine:a%20b?n=1", "memory:"]) open(location, { container }).close();
    expect(seen).toEqual(["a b", "1"]);
    expectCode(() => open("mine:a"), "INVALID_ARGUMENT");
    expectCode(() => engine.open("memory:", { container }), "INVALID_ARGUMENT", /registered are: mine/);
  });

  it("replaces the journal's backend and the scratch backend, which several stores can share", () => {
    const [data, journal, scratch] = [0, 1, 2].map(() => watched(memoryBackend()));
    const shared = createContainer().register(Tokens.ScratchBackend, { useValue: scratch });
    const container = shared.createChildContainer().register(Tokens.JournalBackend, { useValue: journal });
    session(data, { container, cacheSize: 1 }, (db) => [
      spill(db),
      session("memory:", { container: shared, cacheSize: 1 }, spill),
    ]);
    expect([data, journal, scratch].map(({ written }) => [...written].sort())).toEqual([
      ["creating", "data", "header", "lock"],
      ["journal"],
      ["scratch", "scratch-1"],
    ]);
  });

  it("replaces the page cache, with any policy, and the logger", () => {
    let evictions = 0;
    class NewestFirst {
      frames = [];
      add = (frame) => this.frames.push(frame);
      touch() {}
      remove = (frame) => this.frames.splice(this.frames.indexOf(frame), 1);
      evict = () => [evictions++, this.frames.pop()][1];
    }
    const errors = [];
    const container = createContainer().register(Tokens.PageCache, { useClass: NewestFirst });
    container.register(Tokens.Logger, { useValue: { info() {}, warn() {}, error: (message) => errors.push(message) } });
    session("memory:", { container, cacheSize: 1 }, (db) => {
      spill(db);
      db.map("m").addListener(() => expect.fail("from a listener"));
      db.map("m").put(1, 1);
      expect(db.check().problems).toEqual([]);
    });
    expect([evictions > 100, errors]).toEqual([true, [expect.stringContaining("from a listener")]]);
  });

  it("is refused for a part that is not what its token says, before anything is created", () => {
    for (const token of [
      Tokens.Logger,
      Tokens.PageCache,
      Tokens.JournalBackend,
      Tokens.ScratchBackend,
      Tokens.BackendPlugin,
    ]) {
      const path = join(temporaryDirectory(), "store");
      expectCode(
        () => open(path, { container: createContainer().register(token, { useValue: {} }) }),
        "INVALID_ARGUMENT",
        /method/,
      );
      expect(existsSync(path)).toBe(false);
    }
  });
});

it("a relaxed commit is synced only on a remote backend, where it could not otherwise outlive the process", () => {
  const unsynced = [false, true].map((remote) => {
    const disk = new SimulatedDisk();
    const backend = disk.backend();
    const createStoreDataAccessor = (resource) => backend.createStoreDataAccessor(resource);
    return session({ name: "disk", remote, createStoreDataAccessor }, { durability: "relaxed" }, (db) => {
      db.map("m").put(1, 1);
      return disk.unsynced("journal") > 0;
    });
  });
  expect(unsynced).toEqual([true, false]);
});

describe("scratch", () => {
  it("is on the store's backend, and in temporary files if that is remote", () => {
    for (const remote of [false, true]) {
      const backend = watched(memoryBackend(), { remote });
      expect(session(backend, { cacheSize: 1 }, spill)).toBeGreaterThan(0);
      expect([backend.written.has("scratch"), backend.createStoreDataAccessor("scratch").exists()]).toEqual([
        !remote,
        false,
      ]);
    }
  });
});

it("an s3: URL is served with no plugin registered, and one that is registered wins", () => {
  expectCode(() => resolveBackend("s3://bucket/store?noSuchOption=1"), "INVALID_ARGUMENT", /noSuchOption/);
  const container = createContainer();
  container.register(Tokens.BackendPlugin, { useValue: { scheme: "s3", create: () => memoryBackend("mine") } });
  expect(resolveBackend("s3://bucket/store", container).name).toContain("mine");
});
