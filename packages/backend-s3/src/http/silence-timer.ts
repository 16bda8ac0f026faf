/** The system's buffers hide about this much of an upload, which must therefore get through within one timeout. */
const BYTES_PER_TIMEOUT = 1 << 20;
/** Less than a packet is no progress, so a server cannot hold a call for ever by sending a byte now and then. */
const MIN_PROGRESS_BYTES = 1024;
const TICKS_PER_TIMEOUT = 8;

/** The bodies of all the requests under way. It belongs to no store, because they all share the machine's uplink. */
let uploadingBytes = 0;

/** A request on which nothing moved for too long. */
export class Silence extends Error {
  constructor(readonly waitedMs: number) {
    super(`no reply within ${Math.round(waitedMs)} ms`);
  }
}

/**
 * Fails a request on which nothing moves. An upload looks silent once the system has buffered it, and so does whatever
 * queues behind it. So while n MiB are being uploaded, the timer runs n times slower.
 */
export class SilenceTimer {
  readonly #ticker: NodeJS.Timeout;
  #bodyBytes: number;
  #ticks = 0;
  #receivedBytes = 0;

  constructor(timeoutMs: number, bodyBytes: number, onSilence: (silence: Silence) => void) {
    const tickMs = timeoutMs / TICKS_PER_TIMEOUT;
    let waitedMs = 0;
    this.#bodyBytes = bodyBytes;
    uploadingBytes += bodyBytes;
    this.#ticker = setInterval(() => {
      waitedMs += tickMs;
      this.#ticks += Math.min(1, BYTES_PER_TIMEOUT / uploadingBytes);
      if (this.#ticks >= TICKS_PER_TIMEOUT) onSilence(new Silence(waitedMs));
    }, tickMs);
  }

  /** Something has moved. */
  restart(): void {
    this.#ticks = 0;
    this.#receivedBytes = 0;
  }

  noteReceived(bytes: number): void {
    this.#receivedBytes += bytes;
    if (this.#receivedBytes >= MIN_PROGRESS_BYTES) this.restart();
  }

  stop(): void {
    clearInterval(this.#ticker);
    uploadingBytes -= this.#bodyBytes;
    this.#bodyBytes = 0;
  }
}
