import { createContext, Script } from "node:vm";
import { isKeelstoreError } from "@keelstore/api";

/** Far more than any case needs, even on a busy machine: only a loop that does not end gets here. */
const TIME_CAP_MS = 15_000;
const ALLOCATION_CAP_BYTES = 64 << 20;

const context = createContext({});
const call = new Script("action()");

/** Runs `action`, and fails it if it hangs or asks for more bytes than the small stores here could justify. */
export function capped(action) {
  const Bytes = Uint8Array;
  let allocated = 0;
  globalThis.Uint8Array = new Proxy(Bytes, {
    construct(_, args) {
      if (typeof args[0] === "number") allocated += args[0];
      if (allocated > ALLOCATION_CAP_BYTES) throw new Error(`${allocated} bytes have been allocated`);
      return new Bytes(...args);
    },
  });
  context.action = action;
  try {
    const result = call.runInContext(context, { timeout: TIME_CAP_MS });
    if (allocated > ALLOCATION_CAP_BYTES) throw new Error(`${allocated} bytes have been allocated`);
    return result;
  } finally {
    globalThis.Uint8Array = Bytes;
  }
}

/** Runs `action`, and returns the code that it was refused with, if any. Only a Keelstore error is a refusal. */
export function refusalOf(action) {
  try {
    action();
    return undefined;
  } catch (error) {
    // The disk is sound, so STORE_IO could only be a crash in disguise.
    if (!isKeelstoreError(error) || error.code === "STORE_IO") throw error;
    return error.code;
  }
}
