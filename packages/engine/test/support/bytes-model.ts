/** A data file as an immutable `Buffer`. Each edit returns the new content. */
export const EMPTY = Buffer.alloc(0);

export function resized(content, size) {
  return Buffer.concat([content], size);
}

/** Replaces `removed` bytes at `position`, after filling any gap before it with zeros. */
export function spliced(content, position, removed, bytes) {
  if (bytes.length === 0 && removed === 0) return content;
  return Buffer.concat([resized(content, position), bytes, content.subarray(position + removed)]);
}

/** Does one random edit to a file, and returns the model's content after it. Sizes are below `scale`. */
export function editFile(random, file, content, scale) {
  const position = random.chance(0.2) ? content.length + random.size(600) : random.below(content.length + 1);
  const length = random.size(scale);
  const choice = random.below(10);
  file.position = position;
  if (choice < 5) {
    const bytes = random.bytes(length);
    file.put(bytes);
    return spliced(content, position, length, bytes);
  }
  if (choice < 7) {
    file.shift(length);
    return spliced(content, position, 0, Buffer.alloc(length));
  }
  if (choice < 9 && position <= content.length) {
    const removed = Math.min(length, position);
    file.shift(-removed);
    return spliced(content, position - removed, removed, EMPTY);
  }
  const size = random.chance(0.2) ? 0 : Math.max(0, content.length + random.pick([length, -length]));
  file.setSize(size);
  return resized(content, size);
}

export function contentOf(view, key) {
  const file = view.getDataFile(key, "r");
  return file.get(file.size);
}
