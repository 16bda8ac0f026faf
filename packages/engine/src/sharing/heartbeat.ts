import { type BackendCalls, bestEffort } from "@keelstore/journal/internal";
import { setTimeout } from "../base/platform.js";

/** The member, as its timer knows it. */
export interface Beating {
  /** Returns whether it needs another beat. */
  beat(): boolean;
}

/** A member that nothing refers to any more, as after a hot reload, lets go of its files and locks. */
const abandoned = new FinalizationRegistry<BackendCalls>((calls) => bestEffort(() => calls.closeAll()));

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
