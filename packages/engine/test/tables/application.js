// One of four processes on a shared store: `node application.js DIRECTORY NUMBER`. The odd ones run the newer version.
import { fileBackend } from "@keelstore/backend-file";
import { defineTable, open } from "@keelstore/engine";

const [directory, number] = process.argv.slice(2);
const isNewer = number % 2 === 1;
const db = open(fileBackend(directory), { shared: { timeoutMs: 60_000 }, durability: "relaxed" });
const started = db.map("started");
started.put(number, true);
while (started.count() < 4) await new Promise((resume) => setTimeout(resume, 1));

const ran = db.migrate({
  "1 create": (tx) => tx.table(defineTable("pages", { columns: { id: "integer", title: "text" }, primaryKey: ["id"] })),
  "2 rename": (tx) => tx.table("pages").renameColumn("title", "headline"),
  "3 seed": (tx) => tx.table("pages").insert({ headline: "shared" }),
});
const older = { id: "integer", headline: "text", views: { type: "integer", default: 0 } };
const newer = { ...older, likes: { type: "integer", default: 0 }, tags: { type: "json", default: [] } };
const indexes = isNewer ? [{ each: "tags" }] : [];
const pages = db.table(defineTable("pages", { columns: isNewer ? newer : older, primaryKey: ["id"], indexes }), {
  evolve: true,
});

for (let round = 0; round < 25; round++) {
  pages.insert({ headline: `${number}.${round}` });
  if (isNewer) pages.update(1, ({ views, likes }) => ({ views: views + 1, likes: likes + 1, tags: ["new"] }));
  else db.transaction(() => pages.upsert({ id: 1, headline: "shared", views: pages.get(1).views + 1 }));
}
db.close();
console.log(JSON.stringify(ran));
