import { KeelstoreError } from "@keelstore/api";

/** The longest value, in bytes: 1 GiB. */
export const MAX_PAYLOAD_BYTES = 2 ** 30;

/** How deep arrays, objects, maps and sets may nest in a MessagePack value. */
export const MAX_VALUE_DEPTH = 512;

/** Refuses a value of more than {@link MAX_PAYLOAD_BYTES}. */
export function checkValueSize(sizeBytes: number): void {
  if (sizeBytes > MAX_PAYLOAD_BYTES) throw new KeelstoreError("LIMIT", "a value is larger than the limit of 1 GiB");
}
