import { type Field, seal, unseal } from "./envelope.js";
import type { Layer } from "./layer.js";
import { CHUNK_BLOCKS, FANOUT, OBJECT_FOLDER } from "./layout.js";

/** A node of a resource's index, a radix tree over chunk numbers. A leaf has only chunks, a branch only children. */
export interface IndexNode<Child = string> {
  readonly chunks: Map<number, readonly Layer[]>;
  readonly children: Map<number, Child>;
}

/** The bytes of an index node's object. */
export function encodeIndexNode(object: string, { chunks, children }: IndexNode): Buffer {
  const row = (layer: Layer) => [layer.object, layer.stored.toString(16), (layer.stored ^ layer.live).toString(16)];
  return seal(OBJECT_FOLDER + object, {
    chunks: Array.from(chunks, ([position, layers]) => [position, layers.map(row)]),
    children: [...children],
  });
}

/** Reads an index node's object. `subject` names the store and the resource in errors. */
export function decodeIndexNode(subject: string, object: string, bytes: Buffer): IndexNode {
  return unseal(subject, OBJECT_FOLDER + object, bytes, (json) => ({
    chunks: byPosition(json.at("chunks"), (rows) => rows.items().map(layer)),
    children: byPosition(json.at("children"), (child) => child.objectName()),
  }));
}

function byPosition<T>(pairs: Field, parse: (field: Field) => T): Map<number, T> {
  return new Map(pairs.items().map((pair) => [pair.at(0).integer(FANOUT - 1), parse(pair.at(1))]));
}

function layer(row: Field): Layer {
  const mask = (field: Field) => BigInt.asUintN(CHUNK_BLOCKS, BigInt(`0x${field.text()}`));
  const stored = mask(row.at(1));
  return { object: row.at(0).objectName(), stored, live: stored & ~mask(row.at(2)) };
}
