import type { StoreDataAccessor } from "@keelstore/api";
import { REQUIRED_METHODS } from "../required-methods.js";
import { Breach, expectThat, isPromiseLike } from "./expectations.js";

/** What the kit learns by standing between a rule, or the engine, and the backend. */
export class Watch {
  /** What is still open, to be closed however the rule ends. */
  readonly open = new Set<StoreDataAccessor>();
  /** Which call threw each error. The errors themselves pass through unchanged. */
  readonly throwers = new Map<unknown, string>();
  calls = 0;

  /** An accessor that behaves as `inner` does, and refuses one that is incomplete or asynchronous. */
  wrap(inner: StoreDataAccessor, resource: string): StoreDataAccessor {
    for (const method of REQUIRED_METHODS) {
      expectThat(typeof inner?.[method] === "function", `the accessor has no ${method}() method`);
    }
    const call = <T>(text: string, method: () => T): T => this.call(`${text} on "${resource}"`, method);
    const watched: StoreDataAccessor = {
      exists: () => call("exists()", () => inner.exists()),
      delete: () => call("delete()", () => inner.delete()),
      open: (readOnly) => {
        call(`open(${readOnly})`, () => inner.open(readOnly));
        this.open.add(watched);
      },
      close: () => {
        this.open.delete(watched);
        call("close()", () => inner.close());
      },
      tryLock: (mode) => call(`tryLock("${mode}")`, () => inner.tryLock(mode)),
      getSize: () => call("getSize()", () => inner.getSize()),
      setSize: (size) => call(`setSize(${size})`, () => inner.setSize(size)),
      read: (position, into) => call(`read(${position}, ${into.length} bytes)`, () => inner.read(position, into)),
      write: (position, bytes) => call(`write(${position}, ${bytes.length} bytes)`, () => inner.write(position, bytes)),
      sync: () => call("sync()", () => inner.sync()),
    };
    if (inner.view) {
      watched.view = (position, length) => call(`view(${position}, ${length})`, () => inner.view?.(position, length));
    }
    if (inner.unlock) watched.unlock = () => call("unlock()", () => inner.unlock?.());
    if (inner.lockHolder) watched.lockHolder = () => call("lockHolder()", () => inner.lockHolder?.());
    const syncAsync = inner.syncAsync?.bind(inner);
    if (syncAsync) watched.syncAsync = () => this.start(`syncAsync() on "${resource}"`, syncAsync);
    return watched;
  }

  private start<T>(text: string, method: () => T): T {
    this.calls++;
    try {
      const result = method();
      // This also keeps a rejection that nobody waits for from ending the process.
      if (isPromiseLike(result)) result.then(undefined, (error) => this.throwers.set(error, text));
      return result;
    } catch (error) {
      this.throwers.set(error, text);
      throw error;
    }
  }

  private call<T>(text: string, method: () => T): T {
    const result = this.start(text, method);
    if (!isPromiseLike(result)) return result;
    throw new Breach(`${text} returned a promise, but every call must finish its work before it returns`);
  }
}
