import http from "node:http";
import https from "node:https";

/** A whole HTTP response. */
export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

/** One request, signed and ready to send. */
export interface Exchange {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | undefined;
  readonly timeoutMs: number;
}

/** Far above anything that a store writes; it bounds what a wrong endpoint can make us hold. */
const MAX_REPLY_BYTES = 64 << 20;

// Idle sockets are dropped before servers do it. Their number is not capped, so a renewal never queues behind uploads.
const POOL = { keepAlive: true, timeout: 4000 };
const plainAgent = new http.Agent(POOL);
const secureAgent = new https.Agent(POOL);

/** Sends a request once and reads the whole reply within the timeout. Redirects are not followed. */
export function exchange({ method, url, headers, body, timeoutMs }: Exchange): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const request =
      url.protocol === "https:"
        ? https.request(url, { method, headers, agent: secureAgent })
        : http.request(url, { method, headers, agent: plainAgent });
    const fail = (error: Error): void => {
      clearTimeout(timer);
      reject(error);
      request.destroy();
    };
    const timer = setTimeout(() => fail(new Error(`no reply within ${timeoutMs} ms`)), timeoutMs);
    request.on("error", fail);
    request.on("response", (response) => {
      const parts: Buffer[] = [];
      let receivedBytes = 0;
      response.on("error", fail);
      response.on("data", (part: Buffer) => {
        parts.push(part);
        receivedBytes += part.length;
        if (receivedBytes > MAX_REPLY_BYTES) fail(new Error(`a reply of more than ${MAX_REPLY_BYTES} bytes`));
      });
      response.on("end", () => {
        clearTimeout(timer);
        resolve({ status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(parts) });
      });
    });
    request.end(body);
  });
}
