import type { StoreDataAccessor, StoreDataAccessorFactory } from "@keelstore/api";
import type { Random } from "../random.js";
import { expectBytes, expectSame, expectThat, NotApplicable } from "./expectations.js";
import type { ConformanceOptions } from "./options.js";
import { Watch } from "./watched-accessor.js";

/** What a buffer holds before a read, so that bytes which the read skips cannot pass for zeros. */
export const UNREAD = 0xa5;

/** One rule's use of a backend. It touches only resources that did not exist before, and removes them afterwards. */
export class Trial {
  readonly watch = new Watch();
  private readonly resources = new Set<string>();

  constructor(
    private factory: StoreDataAccessorFactory,
    private readonly ruleName: string,
    readonly random: Random,
    readonly options: ConformanceOptions,
  ) {}

  /** The backend under test. */
  backend(factory = this.factory): StoreDataAccessorFactory {
    return {
      name: factory.name,
      remote: factory.remote,
      shareable: factory.shareable,
      createStoreDataAccessor: (resource) => {
        const accessor = this.watch.wrap(factory.createStoreDataAccessor(resource), resource);
        if (!this.resources.has(resource)) {
          const advice = "either the backend is not empty or exists() is wrong";
          expectThat(!accessor.exists(), `"${resource}" exists before the kit has made it: ${advice}`);
          this.resources.add(resource);
        }
        return accessor;
      },
    };
  }

  /** The same place as another program would reach it, as far as the options allow. */
  otherBackend(): StoreDataAccessorFactory {
    return this.backend(this.options.reconnect?.(this.factory));
  }

  /** A closed accessor on this rule's own resource, or on the one named by adding `suffix`. */
  accessor(suffix = "", backend = this.backend()): StoreDataAccessor {
    return backend.createStoreDataAccessor(`conformance-${this.ruleName}${suffix}`);
  }

  /** An open accessor on a new resource that holds `bytes`, unsynced. */
  create(bytes: Uint8Array = new Uint8Array(0), suffix = ""): StoreDataAccessor {
    const accessor = this.accessor(suffix);
    accessor.open(false);
    if (bytes.length > 0) {
      accessor.setSize(bytes.length);
      accessor.write(0, bytes.slice());
    }
    return accessor;
  }

  /** One more open accessor, by way of {@link otherBackend}. */
  openAnother(readOnly: boolean, suffix = ""): StoreDataAccessor {
    const accessor = this.accessor(suffix, this.otherBackend());
    accessor.open(readOnly);
    return accessor;
  }

  /** Syncs and closes `accessor`, and opens its resource anew. */
  reopen(accessor: StoreDataAccessor, readOnly = false, suffix = ""): StoreDataAccessor {
    accessor.sync();
    accessor.close();
    return this.openAnother(readOnly, suffix);
  }

  /** Ends the rule early unless the options can crash the backend. */
  needCrash(): NonNullable<ConformanceOptions["crash"]> {
    if (!this.options.crash) throw new NotApplicable("it needs the crash option");
    return this.options.crash;
  }

  /** Crashes the backend. Everything opened so far is abandoned. */
  crash(): void {
    this.factory = this.needCrash()(this.factory);
    this.watch.open.clear();
  }

  /** The factory that is alive now, which after a crash is not the first one. */
  get survivor(): StoreDataAccessorFactory {
    return this.factory;
  }

  /** Closes and deletes all that it can, and returns the errors. */
  cleanUp(): unknown[] {
    const errors: unknown[] = [];
    const closings = [...this.watch.open].map((accessor) => () => accessor.close());
    const deletions = [...this.resources].map((resource) => () => {
      const accessor = this.backend().createStoreDataAccessor(resource);
      if (accessor.exists()) accessor.delete();
    });
    for (const step of [...closings, ...deletions]) {
      try {
        step();
      } catch (error) {
        errors.push(error);
      }
    }
    return errors;
  }
}

export function expectRange(what: string, accessor: StoreDataAccessor, position: number, expected: Uint8Array): void {
  const bytes = new Uint8Array(expected.length).fill(UNREAD);
  accessor.read(position, bytes);
  expectBytes(`${what}, a read of ${bytes.length} bytes at ${position}`, bytes, expected, position);
}

export function expectContents(what: string, accessor: StoreDataAccessor, expected: Uint8Array): void {
  expectSame(`${what}, getSize()`, accessor.getSize(), expected.length);
  if (expected.length > 0) expectRange(what, accessor, 0, expected);
}

/** `bytes`, cut or extended with zeros. */
export function resized(bytes: Uint8Array, size: number): Uint8Array {
  const result = new Uint8Array(size);
  result.set(bytes.subarray(0, size));
  return result;
}
