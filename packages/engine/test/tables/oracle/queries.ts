// Random queries. Each is `{ sql, types, tables }`: SQL whose columns are c0, c1, …, and a table for each variant.
import { avg, count, max, min, sum } from "../../../src/index.js";
import { comparable, pickColumn, randomPredicate } from "./predicates.js";

/** Queries that could have more rows than this are not joined further. */
const MAX_PAIRS = 1000;
const NUMERIC = ["integer", "real", "bigint"];
const STEPS = [
  "where",
  "where",
  "where",
  "select",
  "distinct",
  "page",
  "order",
  "group",
  "join",
  "join",
  "set",
  "filter",
];

const namesOf = (table) => table.relation.columns.map(({ name }) => name);
const listed = (positions, offset = 0, prefix = "") =>
  positions.map((at, place) => `${prefix}c${at} AS c${place + offset}`);

export class QueryMaker {
  /** Every operator that has been used. */
  seen = new Set();
  bases = [];
  aliases = 0;

  constructor(readonly random) {}

  query(depth) {
    if (depth === 0) return this.random.pick([...this.bases, ...this.bases.slice(0, 3)]);
    const step = this.random.pick(STEPS);
    this.seen.add(step);
    return this[step](this.query(depth - 1), depth);
  }

  /** A query of one column that can be compared with `type`. */
  subquery = (type) => {
    const base = this.random.pick(this.bases.filter(({ types }) => types.some((each) => comparable(each, type))));
    const narrowed = this.random.below(2) === 0 ? base : this.where(base, 0, 0);
    return this.select(narrowed, 0, [pickColumn(this.random, base.types, (each) => comparable(each, type))]);
  };

  derive(query, changes, build) {
    const tables = query.tables.map((table, variant) => build(table, namesOf(table), variant));
    return { ...query, sorted: false, ...changes, tables };
  }

  someColumns({ types }, most) {
    return [...new Set(Array.from({ length: 1 + this.random.below(most) }, () => this.random.below(types.length)))];
  }

  where(query, _, depth = 2) {
    const { sql, build } = randomPredicate(this, query.types, depth);
    const changes = { sql: `SELECT * FROM (${query.sql}) WHERE ${sql}` };
    return this.derive(query, changes, (table, names, variant) => table.where(build(names, variant)));
  }

  filter(query) {
    const at = this.random.below(query.types.length);
    const changes = { sql: `SELECT * FROM (${query.sql}) WHERE c${at} IS NOT NULL` };
    return this.derive(query, changes, (table, names) => table.filter((row) => row[names[at]] !== null));
  }

  select(query, _, positions = this.someColumns(query, 3)) {
    const changes = {
      sql: `SELECT ${listed(positions)} FROM (${query.sql})`,
      types: positions.map((at) => query.types[at]),
    };
    return this.derive(query, changes, (table, names) => table.select(...positions.map((at) => names[at])));
  }

  distinct(query) {
    const narrow = this.select(query);
    return this.derive(narrow, { sql: `SELECT DISTINCT * FROM (${narrow.sql})` }, (table) => table.distinct());
  }

  /** Sorts by some columns. `sorted` then lists them, since only their order is the same in SQLite. */
  order(query, _, positions = this.someColumns(query, 2)) {
    const keys = positions.map((at) => [at, this.random.pick(["asc", "desc"])]);
    const sql = `SELECT * FROM (${query.sql}) ORDER BY ${keys.map(([at, direction]) => `c${at} ${direction}`)}`;
    return this.derive(query, { sql, sorted: positions }, (table, names) =>
      table.orderBy(keys.map(([at, direction]) => [names[at], direction])),
    );
  }

  page(query) {
    const ordered = this.order(query, 0, [...new Set([...this.someColumns(query, 2), ...query.types.keys()])]);
    const [offset, limit] = [this.random.pick([0, 0, 1, 5]), this.random.pick([0, 1, 3, 10])];
    const changes = { sql: `${ordered.sql} LIMIT ${limit} OFFSET ${offset}`, sorted: ordered.sorted, size: limit };
    return this.derive(ordered, changes, (table) => table.offset(offset).limit(limit));
  }

  group(query) {
    const { random } = this;
    const keys = random.below(4) === 0 ? [] : this.someColumns(query, 2);
    const aggregates = Array.from({ length: 1 + random.below(3) }, () => {
      const make = random.pick([count, count, sum, avg, min, max]);
      const at = pickColumn(random, query.types, (type) => (make !== sum && make !== avg) || NUMERIC.includes(type));
      const name = `g${this.aliases++}`;
      if (at === undefined || (make === count && random.below(2) === 0)) return { make: count, name, type: "integer" };
      this.seen.add(make.name);
      return { make, at, name, type: make === count ? "integer" : make === avg ? "real" : query.types[at] };
    });
    const computed = aggregates.map(
      ({ make, at }, place) => `${make.name}(${at === undefined ? "*" : `q.c${at}`}) AS c${keys.length + place}`,
    );
    const grouping = keys.length === 0 ? "" : `GROUP BY ${keys.map((at) => `q.c${at}`)}`;
    const sql = `SELECT ${[...listed(keys, 0, "q."), ...computed]} FROM (${query.sql}) q ${grouping}`;
    const types = [...keys.map((at) => query.types[at]), ...aggregates.map(({ type }) => type)];
    return this.derive(query, { sql, types, size: query.size + 1 }, (table, names) =>
      table.groupBy(
        keys.map((at) => names[at]),
        Object.fromEntries(aggregates.map(({ make, at, name }) => [name, make(names[at])])),
      ),
    );
  }

  join(left, depth) {
    const { random } = this;
    const right = this.query(random.below(depth));
    if (left.size * right.size > MAX_PAIRS) return left;
    const kind = random.pick(["inner", "inner", "left", "left", "right", "full", "cross", "natural"]);
    this.seen.add(`${kind} join`);
    const aliases = [`l${this.aliases++}`, `r${this.aliases++}`];
    const sides = (variant) => [left, right].map(({ tables }, side) => tables[variant].as(aliases[side]));
    const width = left.types.length;
    const all = [...left.types, ...right.types];
    const [ours, theirs] = [left, right].map(({ tables }) => namesOf(tables[0]));
    const shared = [...theirs.keys()].filter((at) => ours.includes(theirs[at]));
    const kept = [...all.keys()].filter((at) => kind !== "natural" || !shared.includes(at - width));
    let on = { sql: "1", args: () => [] };
    if (kind === "natural") {
      if (!shared.every((at) => comparable(right.types[at], left.types[ours.indexOf(theirs[at])]))) return left;
      on.sql = ["1", ...shared.map((at) => `c${ours.indexOf(theirs[at])} = c${width + at}`)].join(" AND ");
    } else if (kind !== "cross") on = this.joinCondition(left, right, sides);
    const renamed = `SELECT ${listed([...right.types.keys()], width)} FROM (${right.sql})`;
    const keyword = ["left", "right", "full"].includes(kind) ? kind : "inner";
    const sql = `SELECT ${listed(kept)} FROM (SELECT * FROM (${left.sql}) ${keyword} JOIN (${renamed}) ON ${on.sql})`;
    const changes = { sql, types: kept.map((at) => all[at]), size: (left.size + 1) * (right.size + 1), joins: 1 };
    return this.derive(left, changes, (_table, _names, variant) => {
      const [one, other] = sides(variant);
      return one[kind === "inner" ? "join" : `${kind}Join`](other, ...on.args(variant));
    });
  }

  joinCondition(left, right, sides) {
    const pairs = this.someColumns(left, 2)
      .map((at) => [at, pickColumn(this.random, right.types, (type) => comparable(type, left.types[at]))])
      .filter(([, other]) => other !== undefined);
    if (pairs.length > 0 && this.random.below(4) > 0) {
      const names = (variant) => sides(variant).map((table, side) => pairs.map((pair) => namesOf(table)[pair[side]]));
      return { sql: pairs.map(([at, other]) => `c${at} = c${left.types.length + other}`).join(" AND "), args: names };
    }
    this.seen.add("predicate join");
    const { sql, build } = randomPredicate(this, [...left.types, ...right.types]);
    const args = (variant) => {
      const [one, other] = sides(variant);
      return [build(namesOf(one.crossJoin(other)), variant)];
    };
    return { sql, args };
  }

  set(query, depth) {
    const { random } = this;
    const operation = random.pick(["union", "unionAll", "intersect", "intersectAll", "except", "exceptAll"]);
    const left = this.select(query, 0, this.someColumns(query, 2));
    const fits = (type, other) => (operation.startsWith("union") ? type === other : comparable(type, other));
    const others = Array.from({ length: 1 + random.below(2) }, () => {
      const other = this.query(random.below(depth));
      const positions = left.types.map((type) => pickColumn(random, other.types, (each) => fits(type, each)));
      const usable = !positions.includes(undefined) && new Set(positions).size === positions.length;
      return usable ? this.select(other, 0, positions) : this.where(left);
    });
    this.seen.add(operation);
    const columns = [...left.types.keys()].map((at) => `c${at}`);
    // Numbering the repeats of each row turns a multiset into a set.
    const numbered = (sql) => `SELECT *, row_number() OVER (PARTITION BY ${columns}) FROM (${sql})`;
    const combine = (one, other) => {
      if (operation === "unionAll") return `SELECT * FROM (${one}) UNION ALL SELECT * FROM (${other})`;
      if (!operation.endsWith("All")) return `SELECT * FROM (${one}) ${operation} SELECT * FROM (${other})`;
      return `SELECT ${columns} FROM (${numbered(one)} ${operation.slice(0, -3)} ${numbered(other)})`;
    };
    const operands = [left, ...others];
    const total = (field) => operands.reduce((so, operand) => so + operand[field], 0);
    const changes = { sql: operands.map(({ sql }) => sql).reduce(combine), size: total("size"), joins: total("joins") };
    return this.derive(left, changes, (table, _, variant) =>
      table[operation](...others.map(({ tables }) => tables[variant])),
    );
  }
}
