// Prints what quadstore and search-index answer on the database that the argument names.
import { ClassicLevel } from "classic-level";
import { KeelstoreLevel } from "keelstore/level";
import { Quadstore } from "quadstore";
import { DataFactory } from "rdf-data-factory";
import { SearchIndex } from "search-index";

const name = process.argv[2];
const Level = { classic: ClassicLevel, keelstore: KeelstoreLevel }[name];
const stems = ["short", "汉".repeat(324), "汉".repeat(5000), "x".repeat(1990), "x".repeat(100_000)];
const texts = stems.flatMap((stem) => [stem, `${stem}b`, `${stem}a`]);

async function quads() {
  const terms = new DataFactory();
  const store = new Quadstore({ backend: new Level(`./${name}-quads`), dataFactory: terms });
  await store.open();
  const says = terms.namedNode("urn:says");
  const all = texts.map((text, index) => terms.quad(terms.namedNode(`urn:${index}`), says, terms.literal(text)));
  await store.multiPut(all);
  await store.multiDel([all[1], all[7]]);
  const find = async (...query) =>
    (await store.get(...query)).items.map((quad) => [quad.subject.value, quad.object.value]);
  const results = {
    everyQuad: await find({}),
    byLiteral: await find({ object: all[8].object }),
    inOrder: await find({ predicate: says }, { order: ["object"], reverse: true }),
    inRange: await find({ object: { termType: "Range", gte: all[5].object, lte: all[4].object } }),
  };
  await store.close();
  return results;
}

async function documents() {
  const index = new SearchIndex({ name: `./${name}-search`, Level });
  await index.PUT(texts.map((text, number) => ({ _id: number, title: `note ${number % 3}`, body: `${text} common` })));
  await index.DELETE(1, 7);
  const search = async (...words) => (await index.SEARCH(words, { DOCUMENTS: true })).RESULT;
  return {
    everyDocument: await search("common"),
    byWord: await search(texts[8]),
    byPrefix: await index.DICTIONARY({ FIELD: "body", VALUE: { GTE: stems[3], LTE: `${stems[4]}z` } }),
    words: await index.DICTIONARY(),
  };
}

console.log(JSON.stringify({ ...(await quads()), ...(await documents()) }));
