import { fork } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { useSandbox } from "./sandbox.js";

/** As the first release calls it. */
const released = createRequire(import.meta.url)("fs-native-extensions");
const newPath = useSandbox();

/** A process that poses as another system, and has two opens of the directory's lock. `call` names one by its index. */
function posingAs(system, directory) {
  const child = fork(new URL("programs/posing.cjs", import.meta.url), [JSON.stringify(system), directory], {
    execArgv: [],
  });
  onTestFinished(() => void child.kill());
  const call = async (...request) => {
    child.send(request);
    return (await once(child, "message"))[0];
  };
  return { call, kill: () => child.kill("SIGKILL") && once(child, "exit") };
}

describe.runIf(process.platform === "linux")("locks", () => {
  it.each([
    ["this system", {}, undefined],
    ["musl", { musl: true }, "koffi.node"],
    ["32-bit ARM", { arch: "arm" }, "koffi.node"],
    ["Deno", { deno: "2.9.0" }, "koffi.node"],
  ])("on %s exclude those of the first release, and the other way round", async (_, system, addon) => {
    const directory = newPath();
    const { call, kill } = posingAs(system, directory);
    expect(await call(0, "tryLock", "exclusive")).toBe(true);
    if (addon) expect(await call("addons")).toEqual([addon]);
    const descriptor = fs.openSync(join(directory, "lock"), "r+");
    onTestFinished(() => fs.closeSync(descriptor));
    const releasedGets = (shared) => released.tryLock(descriptor, 0, 0, { shared });

    expect([releasedGets(false), releasedGets(true)]).toEqual([false, false]);
    expect([await call(0, "tryLock", "shared"), releasedGets(false), releasedGets(true)]).toEqual([true, false, true]);
    // A refused upgrade keeps the shared lock.
    expect([await call(0, "tryLock", "exclusive"), releasedGets(false)]).toEqual([false, false]);
    await call(0, "unlock");
    expect(releasedGets(false)).toBe(true);
    expect([await call(0, "tryLock", "shared"), await call(0, "tryLock", "exclusive")]).toEqual([false, false]);
    released.unlock(descriptor, 0, 0);
    expect([await call(0, "tryLock", "exclusive"), releasedGets(true)]).toEqual([true, false]);
    await kill();
    expect(releasedGets(false)).toBe(true);
  });

  it("on the BSDs hold between opens and between processes, and outlast a refused upgrade", async () => {
    const directory = newPath();
    const [one, other] = [1, 2].map(() => posingAs({ platform: "freebsd" }, directory));
    expect([await one.call(0, "tryLock", "exclusive"), await one.call(1, "tryLock", "shared")]).toEqual([true, false]);
    expect([await other.call(0, "tryLock", "shared"), await one.call(0, "tryLock", "shared")]).toEqual([false, true]);
    expect(await other.call(0, "tryLock", "shared")).toBe(true);
    expect(await one.call(0, "tryLock", "exclusive")).toBe(false);
    expect(await other.call(0, "tryLock", "exclusive")).toBe(false);
    await one.call(0, "unlock");
    expect(await other.call(0, "tryLock", "exclusive")).toBe(true);
  });

  it.each([
    [{ deno: "2.1.4" }, /^STORE_IO .*Deno 2\.9 or later/],
    [{ platform: "win32", arch: "ia32" }, /^STORE_IO .*on win32 ia32.*no locks on Windows/],
    [{ musl: true, closed: true }, /^STORE_IO .*refused \(EBADF\).*local disk/],
  ])("that cannot be taken say why, and never advise going without: %j", async (system, message) => {
    const answer = await posingAs(system, newPath()).call(0, "tryLock", "exclusive");
    expect(answer).toMatch(message);
    expect(answer).not.toMatch(/locking/);
  });
});
