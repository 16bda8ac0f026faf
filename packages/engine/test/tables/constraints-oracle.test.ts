// Random statements and queries on tables with every kind of rule, against SQLite with `foreign_keys` on.
import initSqlJs from "sql.js";
import { expect, test } from "vitest";
import { cmp, col, count, defineTable, not, or } from "../../src/index.js";
import { Random, seeds } from "../support/random.js";
import { openStore } from "./stores.js";

const SQL = await initSqlJs();
const LONG = "x".repeat(600);
const WORDS = ["a", "A", "ab", "Ab", "AB", "b", "B", "[", "Z", `${LONG}a`, `${LONG}A`, `${LONG}b`];
const TAGS = ["a", "A", "b", 1, "1", `${LONG}a`, `${LONG}b`];
/** The same statements must do the same to words that SQLite cannot fold, so one variant gets them in Greek, in the same order. */
const GREEK = { a: "α", A: "Α", b: "σ", B: "Σ", Z: "Ω", "[": "ά", x: "χ" };
const respell = (letters) => (value) =>
  typeof value === "string" ? value.replace(/[^%]/gu, (each) => letters[each] ?? each) : value;
const [toGreek, fromGreek] = [GREEK, Object.fromEntries(Object.entries(GREEK).map((pair) => pair.reverse()))].map(
  respell,
);
const deep = (convert) => (value) => JSON.parse(JSON.stringify(value), (_, member) => convert(member));

const literal = (value) =>
  Array.isArray(value) ? `'${JSON.stringify(value)}'` : typeof value === "string" ? `'${value}'` : String(value);
const KINDS = { UNIQUE: "unique", "FOREIGN KEY": "reference", "NOT NULL": "missing", CHECK: "type" };

function schema(actions, indexed, spell) {
  const word = { type: "text", ignoreCase: true };
  const extra = (...indexes) => (indexed ? indexes : []);
  return [
    defineTable("teams", { columns: { id: word, size: { type: "integer", default: 3 } }, primaryKey: ["id"] }),
    defineTable("users", {
      columns: {
        id: "integer",
        mail: { ...word, type: "text?" },
        nick: { type: "text", default: spell("Ab") },
        team: { ...word, type: "text?", references: "teams", onDelete: actions[0] },
        boss: { type: "integer?", references: "users", onDelete: actions[1] },
      },
      primaryKey: ["id"],
      indexes: [{ columns: ["mail"], unique: true }, ...extra({ columns: ["team", "nick"] }, { columns: ["nick"] })],
    }),
    defineTable("posts", {
      columns: {
        id: "integer",
        author: { type: "integer?", references: "users", onDelete: actions[2], default: 1 },
        level: { type: "integer", oneOf: [1, 2, 3], default: 2 },
        topic: { ...word, default: spell("B") },
        tags: { type: "json", default: [] },
      },
      primaryKey: ["id"],
      indexes: extra({ each: "tags" }, { columns: ["topic"] }, { columns: ["author", "level"] }),
    }),
  ];
}

/** SQLite's NO ACTION is the one that is checked when the statement ends. */
function sqlSchema(actions) {
  const [team, boss, author] = actions.map((action) => `ON DELETE ${action === "restrict" ? "NO ACTION" : action}`);
  return `PRAGMA foreign_keys = ON; PRAGMA case_sensitive_like = ON;
    CREATE TABLE teams (id TEXT COLLATE NOCASE PRIMARY KEY NOT NULL, size INTEGER NOT NULL DEFAULT 3);
    CREATE TABLE users (id INTEGER PRIMARY KEY, mail TEXT COLLATE NOCASE UNIQUE, nick TEXT NOT NULL DEFAULT 'Ab',
      team TEXT COLLATE NOCASE REFERENCES teams ${team}, boss INTEGER REFERENCES users ${boss});
    CREATE TABLE posts (id INTEGER PRIMARY KEY, author INTEGER DEFAULT 1 REFERENCES users ${author},
      level INTEGER NOT NULL DEFAULT 2 CHECK (level IN (1, 2, 3)), topic TEXT COLLATE NOCASE NOT NULL DEFAULT 'B',
      tags TEXT NOT NULL DEFAULT '[]');`;
}

function randomStatement(random, definitions) {
  const { name, columnNames } = random.pick(definitions);
  const word = () => random.pick(WORDS);
  const id = () => 1 + random.below(9);
  const orNull = (make) => () => (random.chance(0.25) ? null : make());
  const makers = {
    id: name === "teams" ? word : id,
    size: id,
    mail: orNull(word),
    nick: word,
    team: orNull(word),
    boss: orNull(id),
    author: orNull(id),
    level: () => random.pick([1, 2, 3, 1, 2, 3, 4, null]),
    topic: word,
    tags: () => Array.from({ length: random.below(4) }, () => random.pick(TAGS)),
  };
  const others = columnNames.slice(1);
  const rowOf = (names) => Object.fromEntries(names.map((column) => [column, makers[column]()]));
  const names = ["id", ...others.filter(() => random.chance(0.6))];
  const [row, key, bound] = [rowOf(names), makers.id(), id()];
  const insert = (rows) =>
    `INSERT INTO ${name} (${names}) VALUES ${rows.map((each) => `(${Object.values(each).map(literal)})`)}`;
  const replacing = (on, columns) =>
    `${insert([row])} ON CONFLICT (${on}) DO UPDATE SET ${columns.map((each) => `${each} = excluded.${each}`)}`;
  const setting = (changes) =>
    `UPDATE ${name} SET ${Object.entries(changes).map(([column, value]) => `${column} = ${literal(value)}`)}`;
  const several = [row, rowOf(names), rowOf(names)];
  const changes = rowOf([random.pick(columnNames)]);
  // Keelstore refuses a value that no row could hold even if no row is updated.
  if ("level" in changes) changes.level = 1 + random.below(3);
  const numbered = name !== "teams";
  const choices = [
    ["insert", insert([row]), (table, given) => table.insert(given(row))],
    ["insert", insert([row]), (table, given) => table.insert(given(row))],
    ["insertMany", insert(several), (table, given) => table.insertMany(given(several))],
    ["upsert", replacing("id", columnNames), (table, given) => table.upsert(given(row))],
    [
      "update",
      `${setting(changes)} WHERE id = ${literal(key)}`,
      (table, given) => table.update(given(key), given(changes)),
    ],
    ["delete", `DELETE FROM ${name} WHERE id = ${literal(key)}`, (table, given) => table.delete(given(key))],
    name === "users" && [
      "upsert on",
      replacing("mail", others),
      (table, given) => table.upsert(given(row), { on: ["mail"] }),
    ],
    numbered && [
      "bulk update",
      `${setting(changes)} WHERE id > ${bound}`,
      (table, given) => table.where("id", ">", bound).update(given(changes)),
    ],
    numbered &&
      random.chance(0.3) && [
        "bulk delete",
        `DELETE FROM ${name} WHERE id > ${bound}`,
        (table) => table.where("id", ">", bound).delete(),
      ],
    name === "users" && [
      "shift",
      "UPDATE users SET id = id - 20, boss = boss - 20; UPDATE users SET id = id + 20, boss = boss + 20",
      (table) => {
        for (const by of [-20, 20])
          table
            .where("id", "is not", null)
            .update(({ id, boss }) => ({ id: id + by, boss: boss === null ? null : boss + by }));
      },
    ],
    random.chance(0.05) && ["clear", `DELETE FROM ${name}`, (table) => table.clear()],
  ];
  const [label, sql, run] = random.pick(choices.filter(Boolean));
  return { name, label, sql, run };
}

/** Each is SQL, and the same query on `{ users, posts, teams }`. A value of a group or a set is that of its first row. */
function randomQuery(random) {
  const [word, other, tag, tag2] = [WORDS, WORDS, TAGS, TAGS].map((list) => random.pick(list));
  const operator = random.pick(["=", "!=", "<", ">="]);
  const pattern = random.pick(["a%", "A%", "%B", "_", "Ab", "x%"]);
  const has = (member) => `EXISTS (SELECT 1 FROM json_each(tags) WHERE value = ${literal(member)})`;
  const where = (sql, predicate) => [
    `SELECT id FROM posts WHERE ${sql} ORDER BY id`,
    ({ posts }, given) => posts.where(predicate(given)).select("id"),
  ];
  const [left, right] = [random.pick(["mail", "nick"]), "topic"];
  const setOperation = random.pick(["union", "intersect", "except"]);
  const firsts = "(SELECT topic, min(id) AS first, count(*) AS n FROM posts GROUP BY topic LIMIT 99)";
  return random.pick([
    where(`topic ${operator} '${word}'`, (given) => cmp("topic", operator, given(word))),
    where(`topic IN ('${word}', '${other}')`, (given) => cmp("topic", "in", given([word, other]))),
    where(`topic LIKE '${pattern}'`, (given) => cmp("topic", "like", given(pattern))),
    where(`lower(topic) LIKE lower('${pattern}')`, (given) => cmp("topic", "ilike", given(pattern))),
    where(has(tag), (given) => cmp("tags", "contains", given(tag))),
    where(`NOT ${has(tag)}`, (given) => not(cmp("tags", "contains", given(tag)))),
    where(`${has(tag)} OR ${has(tag2)}`, (given) =>
      or(...[tag, tag2].map((each) => cmp("tags", "contains", given(each)))),
    ),
    [
      `SELECT id FROM posts WHERE ${has(tag)} ORDER BY id DESC LIMIT 2`,
      ({ posts }, given) => posts.where("tags", "contains", given(tag)).orderBy("id", "desc").limit(2).select("id"),
    ],
    [
      "SELECT id FROM posts ORDER BY topic DESC, id LIMIT 3",
      ({ posts }) => posts.orderBy("topic", "desc").limit(3).select("id"),
    ],
    ["SELECT id FROM teams ORDER BY id", ({ teams }) => teams.select("id")],
    [
      `SELECT topic, n FROM ${firsts} WHERE topic || '' LIKE '${pattern}' ORDER BY first`,
      ({ posts }, given) => posts.groupBy("topic", { n: count() }).where("topic", "like", given(pattern)),
    ],
    [
      `SELECT topic FROM ${firsts} WHERE topic || '' LIKE '${pattern}' ORDER BY first`,
      ({ posts }, given) => posts.select("topic").distinct().where("topic", "like", given(pattern)),
    ],
    [
      `SELECT id FROM users WHERE mail ${operator} nick ORDER BY id`,
      ({ users }) => users.where("mail", operator, col("nick")).select("id"),
    ],
    [
      `SELECT id FROM users WHERE nick ${operator} mail ORDER BY id`,
      ({ users }) => users.where("nick", operator, col("mail")).select("id"),
    ],
    [
      `SELECT id FROM users WHERE ${left} IN (SELECT topic FROM posts) ORDER BY id`,
      ({ users, posts }) => users.where(left, "in", posts.select("topic")).select("id"),
    ],
    [
      `SELECT u.id, p.id FROM users u JOIN posts p ON ${left} = ${right} ORDER BY 1, 2`,
      ({ users, posts }) =>
        users.join(posts, left, right).orderBy(["users.id", "posts.id"]).select("users.id", "posts.id"),
    ],
    [
      `SELECT p.id, u.id FROM posts p LEFT JOIN users u ON ${right} = ${left} ORDER BY 1, 2`,
      ({ users, posts }) =>
        posts.leftJoin(users, right, left).orderBy(["posts.id", "users.id"]).select("posts.id", "users.id"),
    ],
    [
      `SELECT count(*) FROM (SELECT ${left} FROM users ${setOperation} SELECT topic FROM posts)`,
      ({ users, posts }) => users.select(left)[setOperation](posts.select("topic")).groupBy([], { n: count() }),
    ],
    [
      `SELECT min(1, count(*)) FROM (SELECT topic FROM posts WHERE topic = '${word}' UNION ALL SELECT nick FROM users WHERE lower(nick) = lower('${word}'))`,
      ({ users, posts }, given) =>
        posts.select("topic").union(users.select("nick")).where("topic", "=", given(word)).groupBy([], { n: count() }),
    ],
  ]);
}

const cellsOf = (table) => table.toArray().map((row) => Object.values(row));

test.each(seeds(9))("statements and queries do as SQLite's, with and without indexes, seed %i", (seed) => {
  const random = new Random(seed);
  const actions = [seed, Math.floor(seed / 3), seed + Math.floor(seed / 3)].map(
    (at) => ["restrict", "cascade", "set null"][at % 3],
  );
  const sqlite = new SQL.Database();
  sqlite.run(sqlSchema(actions));
  const select = (sql) => sqlite.exec(sql)[0]?.values ?? [];
  const same = (value) => value;
  const variants = [
    [false, same, same, {}],
    [true, same, same, { memoryBudget: 200 }],
    [true, toGreek, fromGreek, {}],
  ].map(([indexed, spell, unspell, options]) => {
    const db = openStore(options);
    const tables = Object.fromEntries(schema(actions, indexed, spell).map((each) => [each.name, db.table(each)]));
    return { tables, given: deep(spell), shown: deep(unspell) };
  });
  const definitions = schema(actions, false, same);
  const outcomes = new Set();
  for (let step = 0; step < 150; step++) {
    const { name, label, sql, run } = randomStatement(random, definitions);
    let refusal: string | undefined;
    try {
      sqlite.run(sql);
    } catch (error) {
      refusal = KINDS[/^(.*) constraint failed/.exec(error.message)[1]];
    }
    outcomes.add(refusal ?? label);
    const stored = definitions.map((each) => select(`SELECT * FROM ${each.name} ORDER BY id`));
    for (const row of stored[2]) row[4] = JSON.parse(row[4]);
    const [query, build] = randomQuery(random);
    const answer = JSON.stringify(select(query));
    for (const { tables, given, shown } of variants) {
      let kind: string | undefined;
      try {
        run(tables[name], given);
      } catch (error) {
        kind = error.constraint?.kind ?? expect.unreachable(error.stack);
      }
      // A statement that breaks several rules may be refused for any of them.
      expect(kind !== undefined, sql).toBe(refusal !== undefined);
      expect(JSON.stringify(shown(Object.values(tables).map(cellsOf))), sql).toBe(JSON.stringify(stored));
      expect(JSON.stringify(shown(cellsOf(build(tables, given)))), query).toBe(answer);
    }
  }
  sqlite.close();
  expect([...outcomes]).toEqual(
    expect.arrayContaining(["unique", "reference", "insert", "upsert", "update", "delete"]),
  );
});
