import fs from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import * as engine from "@keelstore/engine";
import {
  createContainer,
  FileStore,
  fileBackend,
  filePlugin,
  MemoryStore,
  memoryBackend,
  open,
  repair,
  Tokens,
} from "@keelstore/node";
import { container as globalContainer } from "tsyringe";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { opened, pattern } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { useSandbox } from "../../backend-file/test/sandbox.js";
import { memoryMap } from "../../backend-mapped/src/memory-map.js";
import { withMappedBoard } from "../src/mapped-board.js";

const newPath = useSandbox();

describe("the application's global container", () => {
  afterEach(() => globalContainer.reset());

  it.each([
    ["no container", () => undefined, false],
    ["createContainer()", createContainer, false],
    ["the engine's createContainer()", engine.createContainer, false],
    ["that container", () => globalContainer, true],
    ["a child of it", () => globalContainer.createChildContainer(), true],
  ])("with %s, is obeyed: %#", (_, container, obeyed) => {
    const elsewhere = memoryBackend();
    globalContainer.register(Tokens.JournalBackend, { useValue: elsewhere });
    globalContainer.register(Tokens.BackendPlugin, { useValue: { scheme: "own", create: () => memoryBackend() } });
    open(newPath(), { container: container() }).close();
    expect(elsewhere.createStoreDataAccessor("journal").exists()).toBe(obeyed);
    const byScheme = () => open("own:", { container: container() }).close();
    if (!obeyed) expectFailure(byScheme, "INVALID_ARGUMENT", "no backend plugin");
  });

  it("still supplies what a registered part depends on", () => {
    const elsewhere = memoryBackend();
    globalContainer.register("fast disk", { useValue: elsewhere });
    const container = createContainer();
    container.register(Tokens.JournalBackend, { useFactory: (parts) => parts.resolve("fast disk") });
    open(newPath(), { container }).close();
    expect(elsewhere.createStoreDataAccessor("journal").exists()).toBe(true);
  });
});

describe.skipIf(process.platform === "win32")("permissions", () => {
  const modeOf = (path) => (fs.statSync(path).mode & 0o777).toString(8);
  const modesIn = (directory) => [...new Set(fs.readdirSync(directory).map((name) => modeOf(join(directory, name))))];
  const fill = (db) => {
    for (let key = 0; key < 100; key++) db.map("m").put(key, pattern(3000));
  };
  beforeEach(() => {
    const before = process.umask(0o022);
    onTestFinished(() => void process.umask(before));
  });

  it.each([
    ["", "755", "644"],
    ["?mode=600", "700", "600"],
    ["?mode=0o660&maxSliceSize=8192", "770", "660"],
  ])("of a new store at file:path%s", (query, directoryMode, fileMode) => {
    const path = join(newPath(), "store");
    open(`file:${path}${query}`).close();
    expect([modeOf(join(path, "..")), modeOf(path), modesIn(path)]).toEqual(["755", directoryMode, [fileMode]]);
  });

  it.each([{}, { maxSliceSize: 65_536 }])("pass to scratch, slices, backups and repairs, with %j", async (options) => {
    const [path, ...copies] = [newPath(), newPath(), newPath(), newPath()];
    open(fileBackend(path, options)).close();
    for (const name of fs.readdirSync(path)) fs.chmodSync(join(path, name), 0o600);
    fs.rmSync(join(path, "lock"));
    const db = open(fileBackend(path, options), { cacheSize: 1, durability: "relaxed" });
    fill(db);
    const snapshot = db.snapshot();
    db.map("m").clear();
    fill(db);
    expect([fs.readdirSync(path).includes("scratch"), modesIn(path)]).toEqual([true, ["600"]]);
    snapshot.close();
    db.backup(copies[0]);
    await db.backupAsync(fileBackend(copies[1], { maxSliceSize: 65_536 }));
    db.close();
    repair(fileBackend(path, options), copies[2]);
    for (const copy of copies) expect([modeOf(copy), modesIn(copy)]).toEqual(["700", ["600"]]);
  });

  it("pass to a journal on another backend", () => {
    const [container, elsewhere] = [createContainer(), newPath()];
    container.register(Tokens.JournalBackend, { useValue: fileBackend(elsewhere) });
    open(fileBackend(newPath(), { mode: 0o600 }), { container }).close();
    expect(modesIn(elsewhere)).toEqual(["600"]);
  });

  it("of a backup yield to the umask, and to the target's own mode", () => {
    const copies = [newPath(), newPath()];
    using db = open(newPath());
    process.umask(0o077);
    db.backup(copies[0]);
    db.backup(`file:${copies[1]}?mode=640`);
    expect(copies.map(modesIn)).toEqual([["600"], ["640"]]);
  });

  it("of a byte store pass to its slices, and not to its directory", () => {
    const directory = newPath();
    new FileStore(join(directory, "bytes"), "exclusive", 5, { mode: 0o600 }).close();
    new FileStore(join(directory, "bytes"), "exclusive", 25, { maxSliceSize: 10 }).close();
    expect([modeOf(directory), fs.readdirSync(directory).length, modesIn(directory)]).toEqual(["755", 3, ["600"]]);
  });

  it.each([600, 0o400, 0o700, 0o4600, 384.5, "600", -1])("refuse the mode %j", (mode) => {
    expectFailure(() => fileBackend(newPath(), { mode }), "INVALID_ARGUMENT", "mode must be", "0o600");
  });
});

describe(":memory:", () => {
  beforeEach(() => {
    const [before, directory] = [process.cwd(), newPath()];
    fs.mkdirSync(directory);
    process.chdir(directory);
    onTestFinished(() => process.chdir(before));
  });

  it.each([":memory:", "file::memory:"])("as %s, is a new store in memory each time", (location) => {
    for (let round = 0; round < 2; round++) {
      using db = open(location);
      expect(db.map("m").get(1)).toBeUndefined();
      db.map("m").put(1, 2);
    }
    expect(fs.readdirSync(".")).toEqual([]);
  });

  it("opens a store that has that name", () => {
    const made = open("./:memory:");
    made.map("m").put(1, 2);
    made.close();
    using db = open(":memory:");
    expect(db.map("m").get(1)).toBe(2);
  });

  it("is refused without a memory plugin", () => {
    const container = engine.createContainer();
    container.register(Tokens.BackendPlugin, { useValue: filePlugin });
    expectFailure(() => engine.open(":memory:", { container }), "INVALID_ARGUMENT", '"memory"');
  });
});

describe("values of another realm", () => {
  it("a URL is a location", () => {
    const path = newPath();
    const url = runInNewContext(`({ [Symbol.toStringTag]: "URL", toString: () => "file://${path}" })`);
    open(url).close();
    expect(fileBackend(url).name).toBe(path);
  });

  it("an error of the system keeps its text", () => {
    using store = new FileStore(newPath(), "exclusive", 1);
    vi.spyOn(fs, "writeSync").mockImplementationOnce(() => runInNewContext("throw new Error('no room')"));
    expect(() => store.put(0, pattern(1))).toThrow(`Cannot write ${store.name}: no room`);
  });
});

it.each([Uint8Array, DataView])("a byte store refuses a detached %o, and takes an empty one", (View) => {
  const store = new MemoryStore("bytes", "exclusive", 8);
  const view = new View(new ArrayBuffer(8));
  structuredClone(view.buffer, { transfer: [view.buffer] });
  expectFailure(() => store.put(0, view), "INVALID_ARGUMENT", "detached");
  expectFailure(() => store.get(0, view), "INVALID_ARGUMENT", "detached");
  store.put(0, new View(new ArrayBuffer(0)));
});

describe("the board of a shared store", () => {
  it("has a live view on the file backend, as no other resource does", () => {
    const files = fileBackend(newPath());
    const [board, other] = [opened(withMappedBoard(files), "shared-board"), opened(files, "shared-board")];
    other.setSize(8);
    const view = board.view(0, 8);
    other.write(0, pattern(8));
    expect(Buffer.from(view)).toEqual(pattern(8));
    expect(withMappedBoard(files).createStoreDataAccessor("data").view).toBeUndefined();
    for (const accessor of [board, other]) accessor.close();
  });

  it("opens with no view where it cannot be mapped", () => {
    vi.spyOn(memoryMap(), "mapFile").mockImplementationOnce(() => runInNewContext("throw new Error('ENODEV')"));
    const board = opened(withMappedBoard(fileBackend(newPath())), "shared-board");
    board.setSize(8);
    expect(board.view(0, 8)).toBeUndefined();
    board.close();
  });

  it("has no view through a wrapper", () => {
    const files = fileBackend(newPath());
    const wrapped = { ...files, createStoreDataAccessor: (name) => new Proxy(files.createStoreDataAccessor(name), {}) };
    expect(withMappedBoard(wrapped).createStoreDataAccessor("shared-board").view).toBeUndefined();
  });
});
