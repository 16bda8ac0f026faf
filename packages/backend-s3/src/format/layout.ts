/** The format of the objects; docs/s3.md describes it. Changing anything in this folder needs a new version. */
export const FORMAT_VERSION = 1;

/** The one object that is ever overwritten with other bytes. Everything else is reached from it. */
export const MANIFEST_KEY = "keelstore.manifest";
/** Written to test the server's conditions. It holds nothing of the store. */
export const PROBE_KEY = "keelstore.probe";
/** Holds the immutable objects: layers and index nodes. */
export const OBJECT_FOLDER = "keelstore.objects/";

/** The unit of checksums and of ranged reads. */
export const BLOCK_BYTES = 4096;
/** A chunk is an aligned MiB of a resource. */
export const CHUNK_BLOCKS = 256;
/** The children of an index node. */
export const FANOUT = 64;
/** Enough levels for 2^53 bytes. */
export const MAX_HEIGHT = 6;

/** Stands for every block that is stored nowhere. Like all blocks, it is never written to. */
export const ZERO_BLOCK: Uint8Array = new Uint8Array(BLOCK_BYTES);

/** Names the `serial`th object that a session uploads. No name is ever used twice. */
export function objectName(epoch: number, token: string, serial: number): string {
  return `${epoch}-${token}-${serial}`;
}

/** The session that uploaded an object, or `undefined` if the name is not one of ours. */
export function uploaderOf(name: string): { epoch: number; token: string } | undefined {
  const [, epoch, token] = /^(\d+)-([\da-f]{16})-\d+$/.exec(name) ?? [];
  return token === undefined ? undefined : { epoch: Number(epoch), token };
}
