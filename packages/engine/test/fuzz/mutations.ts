/** Changes one number of 1 to 6 bytes near `at`: by a little, by a bit, or to a value at some edge. */
export function mutateNumber(random, bytes, at, width = random.pick([1, 1, 2, 2, 4, 6])) {
  const start = Math.max(0, Math.min(at, bytes.length - width));
  const limit = 256 ** width;
  const old = bytes.readUIntLE(start, width);
  const value = random.pick([
    old + 1,
    old - 1,
    old + random.between(-64, 64),
    old + 8 * random.between(-600, 600),
    old + 2 ** random.below(8 * width),
    random.below(64),
    random.pick([0, limit - 1, limit / 2, limit / 2 - 1]),
    random.below(limit),
  ]);
  bytes.writeUIntLE((value + 8192 * limit) % limit, start, width);
}

const isNode = (page) => page[10] === 1 && page.readUInt16LE(18) > 0;

/** Where one of a node's slots is, with its cell and that cell's value. */
function someCell(random, page) {
  const slot = Math.min(26 + 6 * random.below(page.readUInt16LE(18)), page.length - 6);
  const cell = Math.min(page.readUInt16LE(slot + 4), page.length - 14);
  return { slot, cell, value: Math.min(cell + 4 + (page.readUInt16LE(cell) & 0x7ff), page.length - 10) };
}

/** Interior nodes and the heap's header are few, and decide the most. */
function someNode(random, pages) {
  const nodes = pages.filter(isNode);
  const interior = nodes.filter((page) => page[16] > 0);
  return random.pick(random.oneIn(2) && interior.length > 0 ? interior : nodes);
}

/** An 8-byte word that looks like a tag, a link or a size. */
function someHeapWord(random, pages) {
  const page = random.oneIn(3) ? pages[0] : random.pick(pages.filter((each) => each[10] === 0));
  const words = [];
  for (let at = 16; at < page.length; at += 8) if (page[at + 4] === 0 && page.readUInt32LE(at) !== 0) words.push(at);
  return { page, at: random.pick(words) ?? 16 + 8 * random.below(500) };
}

const HEAP_MUTATIONS = [
  (random, pages) => mutateNumber(random, random.pick(pages), random.between(4, random.pick([26, pages[0].length]))),
  (random, pages) => random.pick(pages).copy(random.pick(pages)),
  (random, pages) => {
    const { page, at } = someHeapWord(random, pages);
    mutateNumber(random, page, at, 6);
  },
  (random, pages) => {
    const [from, to] = [someHeapWord(random, pages), someHeapWord(random, pages)];
    from.page.copy(to.page, to.at + random.pick([0, 0, 8, 16]), from.at, from.at + 8);
  },
];

const NODE_MUTATIONS = [
  (random, _, page, { slot, cell }) => mutateNumber(random, page, random.pick([slot, cell]) + random.below(8)),
  (random, _, page, { value }) => mutateNumber(random, page, value, 6),
  (random, _, page, { value }) => mutateNumber(random, page, value, 1),
  (random, _, page, { value }) => mutateNumber(random, page, value + 6, 4),
  (random, _, page, { value }) => mutateNumber(random, page, value + random.between(-12, 30), 1),
  (random, _, page) => mutateNumber(random, page, random.pick([12, 16, 17, 18, 22]), 1),
  (random, _, page, { slot }) => {
    const other = someCell(random, page).slot;
    const held = Buffer.from(page.subarray(slot, slot + 6));
    page.copy(page, slot, other, other + 6);
    if (random.oneIn(2)) held.copy(page, other);
  },
  (random, pages, page, { value }) => {
    const source = random.oneIn(2) ? page : someNode(random, pages);
    const from = someCell(random, source).value;
    source.copy(page, value, from, from + 10);
  },
];

/** One change to the pages, aimed at the bytes that steer the allocator or a tree. */
export function mutatePages(random, pages) {
  if (random.oneIn(4) || !pages.some(isNode)) return random.pick(HEAP_MUTATIONS)(random, pages);
  const page = someNode(random, pages);
  return random.pick(NODE_MUTATIONS)(random, pages, page, someCell(random, page));
}

/** Changes, removes, repeats or adds some bytes. */
export function mutateBytes(random, original) {
  const bytes = Buffer.from(original);
  const at = random.below(bytes.length);
  const choice = bytes.length < 6 ? 0 : random.below(6);
  if (choice === 0)
    return Buffer.concat([bytes.subarray(0, at), random.bytes(random.between(1, 9)), bytes.subarray(at)]);
  if (choice === 1) return Buffer.concat([bytes.subarray(0, at), bytes.subarray(random.below(bytes.length + 1))]);
  mutateNumber(random, bytes, random.oneIn(2) ? at : random.below(Math.min(24, bytes.length)));
  return bytes;
}
