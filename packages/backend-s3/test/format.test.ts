import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { MockS3 } from "./support/mock-s3.js";
import { BLOCK, client, errorLike, filled, isStored, MANIFEST, MIB, store } from "./support/volumes.js";

// These build objects from the description in docs/s3.md, so a change of format fails here.
function word(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}
const checked = (name, bytes) => Buffer.concat([bytes, word(crc32(Buffer.concat([Buffer.from(name), bytes])))]);
function framed(key, json, tail = "", version = 1) {
  const text = JSON.stringify(json);
  const parts = [Buffer.from("KEELS3\r\n"), word(version), word(text.length), Buffer.from(text + tail)];
  return checked(key, Buffer.concat(parts));
}
const manifestOf = (resources) => ({ nonce: "n", epoch: 1, untidyEnds: 0, sweptEnds: 0, leases: [], resources });

test("reads a version 1 store that was built from the documentation", async () => {
  const mock = await MockS3.start();
  const [layer, leaf, branch] = [0, 1, 2].map((serial) => `1-0123456789abcdef-${serial}`);
  const put = (key, bytes) => mock.objects.set(`store/${key}`, bytes);
  const node = (name, json) => put(`keelstore.objects/${name}`, framed(`keelstore.objects/${name}`, json));
  const records = [0, 1, 2, 4].map((slot) => checked(`${layer}/${slot}`, filled(BLOCK, slot + 1)));
  put(`keelstore.objects/${layer}`, Buffer.concat(records));
  node(leaf, { chunks: [[2, [[layer, "17", "2"]]]], children: [] });
  node(branch, { chunks: [], children: [[1, leaf]] });
  const data = {
    name: "data",
    version: "v",
    sizeBytes: 70 * MIB,
    height: 2,
    root: branch,
    inline: [[66 * 256 + 2, 2]],
  };
  put("keelstore.manifest", framed("keelstore.manifest", manifestOf([data]), "hi"));

  const file = await client(mock).open("data", true);
  expect(await file.getSize()).toBe(70 * MIB);
  const blocks = [
    filled(BLOCK, 1),
    filled(BLOCK, 0),
    Buffer.concat([Buffer.from("hi")], BLOCK),
    filled(BLOCK, 0),
    filled(BLOCK, 5),
  ];
  expect((await file.read(66 * MIB, 5 * BLOCK)).equals(Buffer.concat(blocks))).toBe(true);
});

test.each([
  ["a newer format", framed("keelstore.manifest", {}, "", 2), "UNSUPPORTED_FORMAT", /version 2/],
  ["a foreign object", Buffer.from("something else entirely, and long enough"), "UNSUPPORTED_FORMAT", /not written by/],
  ["an empty manifest", Buffer.alloc(0), "CORRUPT", /keelstore.manifest is damaged/],
  ["an impossible height", framed("keelstore.manifest", manifestOf([{ height: 1e9 }])), "CORRUPT", /out of range/],
])("refuses %s and leaves it alone", async (_, bytes, code, message) => {
  const mock = await MockS3.start();
  mock.objects.set(MANIFEST, bytes);
  await expect(client(mock).open("lock")).rejects.toMatchObject(errorLike(code, message));
  expect([...mock.objects]).toEqual([[MANIFEST, bytes]]);
});

test("reports any object that is damaged, cut short, swapped or missing, and can still delete the resource", async () => {
  const mock = await MockS3.start();
  const content = filled(50_000, 1);
  await store(mock, "other", filled(50_000, 2));
  const others = mock.dataKeys();
  await store(mock, "data", content);
  const keys = mock.dataKeys().filter((key) => !others.includes(key));
  expect(keys).toHaveLength(2);
  for (const [index, key] of [...keys, MANIFEST].entries()) {
    const good = mock.objects.get(key);
    const flipped = good.map((byte, at) => (at === good.length >> 1 ? byte ^ 1 : byte));
    const swapped = mock.objects.get(others[index % 2 || (key === MANIFEST ? 1 : 0)]);
    for (const bad of [flipped, good.subarray(0, -1), good.subarray(0, 0), swapped, undefined]) {
      if (bad) mock.objects.set(key, bad);
      else mock.objects.delete(key);
      const outcome = client(mock)
        .open("data")
        .then((file) => file.holds(content).finally(file.close));
      await expect(outcome).rejects.toMatchObject(errorLike("CORRUPT", key.slice("store/".length)));
    }
    mock.objects.set(key, good);
  }
  mock.objects.delete(keys[1]);
  await client(mock).delete("data");
  await (await client(mock).lock()).close();
  expect(mock.dataKeys()).toEqual(others);
  expect(await isStored(mock, "other", filled(50_000, 2))).toBe(true);
});

test("damage in one block does not fail a scan of the blocks before it", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", filled(12 * BLOCK, 1));
  mock.objects.get(mock.dataKeys()[0])[10 * (BLOCK + 4)] ^= 1;
  const file = await client(mock).open("data", true);
  for (let block = 0; block < 10; block++) expect(await file.read(block * BLOCK, 1)).toEqual(filled(1, 1));
  await expect(file.read(10 * BLOCK, 1)).rejects.toMatchObject(errorLike("CORRUPT", /resource "data".*byte 40960/));
});
