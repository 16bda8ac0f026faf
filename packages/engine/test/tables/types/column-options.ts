// Compiled against the published declarations by types.test.ts, and never run.
import {
  cmp,
  type Database,
  type DataTable,
  defineTable,
  isKeelstoreError,
  json,
  type RowOf,
  type TableDefinition,
  TemporaryTable,
} from "@keelstore/engine";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `is<Expected>()(value)` compiles only if the value has exactly that type. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare function rowOf<Row>(table: Iterable<Row>): Row;
declare const db: Database;

interface Meta {
  words: number;
}

const Posts = defineTable("posts", {
  columns: {
    id: "integer",
    state: { type: "text", oneOf: ["draft", "live"], default: "draft" },
    mood: { type: "text", oneOf: ["glad", "sad"], default: () => "glad" },
    stars: { type: "integer?", oneOf: [1, 2] },
    created: { type: "date", default: () => new Date() },
    slug: { type: "text", ignoreCase: true },
    author: { type: "integer?", references: "users", onDelete: "cascade" },
    tags: { type: json<string[]>(), default: [] },
    meta: json<Meta>({ nullable: true }),
  },
  primaryKey: ["id"],
  indexes: [{ columns: ["slug"], unique: true }, { each: "tags" }],
});
type Post = RowOf<typeof Posts>;
const posts = db.table(Posts, { evolve: true });

is<{
  id: number;
  state: "draft" | "live";
  mood: "glad" | "sad";
  stars: 1 | 2 | null;
  created: Date;
  slug: string;
  author: number | null;
  tags: string[];
  meta: Meta | null;
}>()(rowOf(posts));
is<number>()(posts.insert({ slug: "a" }));
is<number>()(posts.upsert({ slug: "a", tags: ["x"], meta: { words: 1 } }, { on: ["slug"] }));
new TemporaryTable(Posts, [{ slug: "a" }]).insert({ slug: "b" });
posts.where("tags", "contains", "bug").where("slug", "ilike", "%a%").where("state", "like", "d%");
posts.where(cmp("tags", "contains", "bug"));
posts.update(1, (row) => ({ tags: [...row.tags, "more"] }));

// Code that knows nothing of defaults takes these too.
export const plain: DataTable<Post, "posts", readonly ["id"]> = posts;
export const anyDefinition: TableDefinition<unknown> = Posts;
declare function opened<Row, Name extends string, Key extends readonly string[]>(
  definition: TableDefinition<Row, Name, Key>,
): DataTable<Row, Name, Key>;
is<Post>()(rowOf(opened(Posts)));

const pairs = db.table(
  defineTable("pairs", {
    columns: [
      ["2020", { type: "real", default: 0 }],
      ["name", "text"],
    ],
  }),
);
pairs.insert({ name: "a" });
is<number>()(rowOf(pairs)["2020"]);

is<number>()(rowOf(posts.addColumn("words", "integer", (row) => row.slug.length)).words);
posts.addColumn("size", { type: "text", oneOf: ["s", "m"], default: "s" }).insert({ slug: "a" });
is<string>()(rowOf(posts.alterColumn("stars", "text", (row) => `${row.stars}`)).stars);
const renamed = posts.renameColumn("state", "status").renameColumn("id", "number");
is<"draft" | "live">()(rowOf(renamed).status);
is<number>()(renamed.insert({ slug: "a" }));
is<string[]>()(db.migrate({ one: (tx) => tx.table("posts").renameColumn("title", "headline") }));

declare const error: unknown;
if (isKeelstoreError(error))
  is<"unique" | "type" | "missing" | "reference" | "definition" | undefined>()(error.constraint?.kind);

// @ts-expect-error a column without a default is needed
posts.insert({});
// @ts-expect-error not one of its values
posts.insert({ slug: "a", state: "gone" });
// @ts-expect-error not one of its values
posts.where("state", "=", "gone");
// @ts-expect-error a default does not allow null
posts.insert({ slug: "a", state: null });
// @ts-expect-error a wrong member
posts.insert({ slug: "a", tags: [1] });
// @ts-expect-error a wrong member
posts.where("tags", "contains", 1);
// @ts-expect-error no array
posts.where("slug", "contains", "a");
// @ts-expect-error no such column
posts.upsert({ slug: "a" }, { on: ["slugs"] });
// @ts-expect-error the function gives the wrong type
posts.addColumn("words", "integer", (row) => row.slug);
// @ts-expect-error the old name is gone
renamed.where("state", "=", "live");
// @ts-expect-error a default of the wrong type
defineTable("t", { columns: { a: { type: "integer", default: "1" } } });
// @ts-expect-error a default that is not one of its values
defineTable("t", { columns: { a: { type: "text", oneOf: ["x"], default: "y" } } });
// @ts-expect-error a function of the wrong type
defineTable("t", { columns: { a: { type: "date", default: () => 1 } } });
// @ts-expect-error values of the wrong type
defineTable("t", { columns: { a: { type: "integer", oneOf: ["x"] } } });
// @ts-expect-error a misspelt option
defineTable("t", { columns: { a: { type: "text", ignorecase: true } } });
// @ts-expect-error no such column
defineTable("t", { columns: { a: "json" }, indexes: [{ each: "b" }] });
