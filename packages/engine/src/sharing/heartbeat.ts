import { type BackendCalls, bestEffort } from "@keelstore/journal/internal";
import { setTimeout } from "../base/platform.js";

/** The member, as its timer knows it. */
export interface Beating {
  readonly storeName: string;
  /** Returns whether it needs another beat. */
  beat(): boolean;
}

/** A member that nothing refers to any more, as after a hot reload, lets go of its files and locks. */
const abandoned = new FinalizationRegistry<BackendCalls>((calls) => bestEffort(() => calls.closeAll()));

const LISTENING = Symbol.for("keelstore.listeningMembers");
const MAX_LISTENING = 8;

/**
 * A program may add a listener and keep no reference to its database, so a member with listeners is kept from being
 * collected. Only the newest few of each store are, across all copies of this package, or hot reloads would pile them up.
 */
export function keepListening(member: Beating, isListening: boolean): void {
  if (!Reflect.has(globalThis, LISTENING)) Object.defineProperty(globalThis, LISTENING, { value: new Map() });
  const byStore: Map<string, Beating[]> = Reflect.get(globalThis, LISTENING);
  const others = byStore.get(member.storeName)?.filter((each) => each !== member) ?? [];
  const kept = (isListening ? [...others, member] : others).slice(-MAX_LISTENING);
  if (kept.length > 0) byStore.set(member.storeName, kept);
  else byStore.delete(member.storeName);
}

/** Lets an idle member keep up. It keeps neither the member nor the process alive. */
export class Heartbeat {
  private readonly member: WeakRef<Beating>;
  private isRunning = false;

  constructor(
    member: Beating,
    private readonly calls: BackendCalls,
    private readonly intervalMs: number,
  ) {
    this.member = new WeakRef(member);
    abandoned.register(member, calls);
  }

  start(): void {
    if (this.isRunning) return;
    this.isRunning = true;
    setTimeout(this.tick, this.intervalMs).unref?.();
  }

  private readonly tick = (): void => {
    this.isRunning = false;
    if (this.calls.open.size > 0 && this.member.deref()?.beat()) this.start();
  };
}
