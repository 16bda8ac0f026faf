import { StoreIOError } from "@keelstore/api";
import type { Condition, S3Client } from "./s3-client.js";

/** Makes the `If-Match` condition for an ETag, in the spelling that a server understands. */
export type IfMatch = (etag: string) => Condition;

/** HTTP quotes an ETag; Ceph 16 matches only a bare one. */
const SPELLINGS: readonly IfMatch[] = [
  (etag) => ({ "if-match": etag }),
  (etag) => ({ "if-match": etag.replaceAll('"', "") }),
];
const WRONG_ETAG = `"${"0".repeat(32)}"`;
const PROBE = new TextEncoder().encode("Keelstore writes this object to test conditional requests.\n");

/** Where an ETag changes with each write of the same bytes, another client's probe can spoil a round. */
const ROUNDS = 3;

/** Proves on the object `key` that the server enforces conditional writes, on which all safety rests, or throws. */
export async function probeConditions(client: S3Client, key: string): Promise<IfMatch> {
  const accepts = async (condition: Condition) => (await client.putIf(key, PROBE, condition)) !== undefined;
  const unsafe = (problem: string) =>
    new StoreIOError(`${client.settings.name}: the server ${problem}, so it cannot keep two writers apart`);

  for (let round = 0; round < ROUNDS; round++) {
    const etag = await client.put(key, PROBE);
    if (await accepts({ "if-none-match": "*" })) throw unsafe("ignores If-None-Match on PUT");
    for (const ifMatch of SPELLINGS) {
      if (!(await accepts(ifMatch(etag)))) continue;
      if (await accepts(ifMatch(WRONG_ETAG))) throw unsafe("ignores If-Match on PUT");
      return ifMatch;
    }
  }
  throw unsafe("does not support If-Match on PUT");
}
