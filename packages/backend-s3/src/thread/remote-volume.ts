import type { Settings } from "../options.js";
import type { Volume } from "../store/volume.js";
import type { Method } from "./protocol.js";
import { RequestThread } from "./request-thread.js";

/** One worker serves all the factories of a thread. It starts with the first call. */
let thread: RequestThread | undefined;
let volumeCount = 0;
const collected = new FinalizationRegistry<number>((volume) => thread?.detach(volume));
/** A volume with open accessors keeps its locks until they are closed, like an open file, even if it is dropped. */
const inUse = new Map<number, RemoteVolume>();
let holderCount = 0;

/** A factory's {@link Volume}, which lives in the worker thread, as seen from the calling thread. */
export class RemoteVolume {
  readonly #number = ++volumeCount;
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
    collected.register(this, this.#number);
  }

  /** Opens `resource` and returns the number by which the volume knows the accessor. */
  open(resource: string, readOnly: boolean): number {
    const holder = ++holderCount;
    this.call("open", [holder, resource, readOnly]);
    inUse.set(holder, this);
    return holder;
  }

  close(holder: number): void {
    inUse.delete(holder);
    this.call("close", [holder]);
  }

  /** Blocks until the method has run. The buffers in `moved` are given away. */
  call<M extends Method>(
    method: M,
    args: Parameters<Volume[M]>,
    moved: ArrayBuffer[] = [],
  ): Awaited<ReturnType<Volume[M]>> {
    if (thread === undefined || thread.isStopped) thread = new RequestThread(this.#settings.name);
    return thread.call(this.#number, this.#settings, method, args, moved) as Awaited<ReturnType<Volume[M]>>;
  }
}
