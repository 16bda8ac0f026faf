import { type Field, seal, unseal } from "./envelope.js";
import { BLOCK_BYTES, MANIFEST_KEY, MAX_HEIGHT } from "./layout.js";

/** The top of a resource's index. A leaf has height 1. */
export interface IndexRoot {
  readonly object: string;
  readonly height: number;
}

/** The synced state of one resource. */
export interface ResourceEntry {
  /** Random, and new at each change. */
  readonly version: string;
  readonly sizeBytes: number;
  /** Absent while no block is stored in a layer. */
  readonly index: IndexRoot | undefined;
  /** Blocks by number, without their final zeros. They hide what the index has for them. */
  readonly inline: ReadonlyMap<number, Uint8Array>;
}

/** A session that holds locks or may upload objects. */
export interface Lease {
  readonly epoch: number;
  /** By the server's clock. From then on, anyone may remove the lease. */
  readonly expiresMs: number;
  readonly shared: readonly string[];
  readonly exclusive: readonly string[];
}

/** The state of a whole store. Leases and data share one object, so that one conditional write checks both. */
export interface Manifest {
  /** Random, and new at each write: no ETag ever comes back, and a writer can recognise its own write. */
  nonce: string;
  /** The highest epoch given to a session. */
  epoch: number;
  /** How many sessions may have left objects that nothing refers to. */
  untidyEnds: number;
  /** How many of those ends a finished sweep has covered. */
  sweptEnds: number;
  /** By session token. */
  readonly leases: Map<string, Lease>;
  readonly resources: Map<string, ResourceEntry>;
}

/** The manifest of a store that has none yet. */
export function emptyManifest(): Manifest {
  return { nonce: "", epoch: 0, untidyEnds: 0, sweptEnds: 0, leases: new Map(), resources: new Map() };
}

/** The bytes of the manifest object. */
export function encodeManifest({ leases, resources, ...counters }: Manifest): Buffer {
  const json = {
    ...counters,
    leases: Array.from(leases, ([token, lease]) => ({ token, ...lease })),
    resources: Array.from(resources, ([name, { version, sizeBytes, index, inline }]) => ({
      name,
      version,
      sizeBytes,
      height: index?.height ?? 0,
      root: index?.object,
      inline: Array.from(inline, ([block, bytes]) => [block, bytes.length]),
    })),
  };
  return seal(
    MANIFEST_KEY,
    json,
    [...resources.values()].flatMap((entry) => [...entry.inline.values()]),
  );
}

/** Reads the manifest object of `store`. */
export function decodeManifest(store: string, bytes: Buffer): Manifest {
  return unseal(store, MANIFEST_KEY, bytes, (json, tail) => {
    let offset = 0;
    const inlineBlock = (pair: Field): [number, Uint8Array] => {
      const start = offset;
      offset += pair.at(1).integer(Math.min(BLOCK_BYTES, tail.length - start));
      return [pair.at(0).integer(), tail.subarray(start, offset)];
    };
    const resource = (field: Field): [string, ResourceEntry] => {
      const height = field.at("height").integer(MAX_HEIGHT);
      const entry = {
        version: field.at("version").text(),
        sizeBytes: field.at("sizeBytes").integer(),
        index: height === 0 ? undefined : { object: field.at("root").objectName(), height },
        inline: new Map(field.at("inline").items().map(inlineBlock)),
      };
      return [field.at("name").text(), entry];
    };
    return {
      nonce: json.at("nonce").text(),
      epoch: json.at("epoch").integer(),
      untidyEnds: json.at("untidyEnds").integer(),
      sweptEnds: json.at("sweptEnds").integer(),
      leases: new Map(json.at("leases").items().map(lease)),
      resources: new Map(json.at("resources").items().map(resource)),
    };
  });
}

function lease(field: Field): [string, Lease] {
  const names = (list: Field) => list.items().map((name) => name.text());
  return [
    field.at("token").text(),
    {
      epoch: field.at("epoch").integer(),
      expiresMs: field.at("expiresMs").integer(),
      shared: names(field.at("shared")),
      exclusive: names(field.at("exclusive")),
    },
  ];
}
