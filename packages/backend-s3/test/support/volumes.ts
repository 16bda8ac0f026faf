import { expect, onTestFinished } from "vitest";
import { resolveSettings } from "../../src/options.js";
import { Volume } from "../../src/store/volume.js";
import { CREDENTIALS } from "./mock-s3.js";

export const BLOCK = 4096;
export const MIB = 1 << 20;
export const MANIFEST = "store/keelstore.manifest";
export const isCommit = ({ method, key }) => method === "PUT" && key === MANIFEST;
export const isData = (method) => (request) => request.method === method && request.key.includes("keelstore.objects/");
export const filled = (length, value) => Buffer.alloc(length, value);

/** Settings for the mock, which take nothing from the environment. */
export const settingsFor = (mock, options = {}, env = {}) =>
  resolveSettings(
    { bucket: "bucket", prefix: "store", endpoint: mock.endpoint, credentials: CREDENTIALS, ...options },
    env,
  );

let holders = 0;

/** What a factory's worker runs, here in the test's own thread, so that the mock can answer and interfere. */
export function client(mock, options) {
  const volume = new Volume(settingsFor(mock, options));
  const opened = [];
  onTestFinished(async () => {
    mock.intercept = (_, serve) => serve();
    for (const holder of opened.reverse()) await volume.close(holder);
  });
  const open = async (resource, readOnly = false) => {
    const holder = ++holders;
    await volume.open(holder, resource, readOnly);
    opened.push(holder);
    const file = {
      read: async (position, length) => Buffer.from(await volume.read(holder, position, length)),
      /** Makes `bytes` the whole content, durably. */
      async save(bytes) {
        await file.setSize(bytes.length);
        await file.write(0, bytes);
        await file.sync();
      },
      /** Whether the whole content is `bytes`. */
      holds: async (bytes) => (await file.read(0, await file.getSize())).equals(bytes),
    };
    for (const method of ["close", "tryLock", "getSize", "setSize", "write", "sync"]) {
      file[method] = (...args) => volume[method](holder, ...args);
    }
    return file;
  };
  return {
    open,
    exists: (resource) => volume.exists(resource),
    delete: (resource) => volume.delete(resource),
    /** Locks the store as the engine does. */
    async lock(mode = "exclusive") {
      const lock = await open("lock");
      expect(await lock.tryLock(mode)).toBe(true);
      return lock;
    },
  };
}

/** Stores `bytes` as a resource and closes it. */
export async function store(mock, resource, bytes) {
  const file = await client(mock).open(resource);
  await file.save(bytes);
  await file.close();
}

/** Whether a newcomer finds `bytes` in a resource. */
export async function isStored(mock, resource, bytes) {
  const file = await client(mock).open(resource, true);
  return file.holds(bytes).finally(file.close);
}

/** What a rejection with `code` and a message like `message` matches. */
export const errorLike = (code, message = /./) => ({ code, message: expect.stringMatching(message) });
