/**
 * The server's time, so that machines with wrong clocks still sign acceptably and agree on when a lease ends. A `Date`
 * header has whole seconds, so the local clock is followed, and moved only as far as a reply proves it wrong.
 */
export class ServerClock {
  #offsetMs = 0;

  /** Milliseconds since 1970. */
  now(): number {
    return Date.now() + this.#offsetMs;
  }

  /** Learns from the reply that has just come to a request sent `elapsedMs` ago. */
  observe(dateHeader: string | undefined, elapsedMs: number): void {
    const earliest = Date.parse(dateHeader ?? "");
    if (Number.isNaN(earliest)) return;
    const latest = earliest + 1000 + Math.ceil(elapsedMs);
    const local = Date.now();
    if (local >= earliest && local <= latest) this.#offsetMs = 0;
    else this.#offsetMs = Math.min(Math.max(this.now(), earliest), latest) - local;
  }
}
