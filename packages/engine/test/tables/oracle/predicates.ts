// Random predicates, each as SQL over the columns c0, c1, … and as a function that builds it for one variant.
import { all, and, any, cmp, col, not, or } from "../../../src/index.js";
import { literal, VALUES } from "./data.js";

const COMPARISONS = ["=", "=", "!=", "<", "<=", ">", ">="];
const PATTERNS = ["a%", "%a", "%", "_", "__", "a\\%", "a\\_b", "%\\\\", "_a", "%_%b", "λ%b", "😀%", "", "%本", "a"];
const EXPRESSIONS = ["^a", "b$", "^.$", "[^a-z]"];
const NUMERIC = ["integer", "real", "bigint"];

export const comparable = (a, b) => a === b || (NUMERIC.includes(a) && NUMERIC.includes(b));

/** A random position among the columns that pass `test`, or `undefined`. */
export function pickColumn(random, types, test) {
  const fitting = [...types.keys()].filter((at) => test(types[at], at));
  return fitting.length === 0 ? undefined : random.pick(fitting);
}

/** `subquery(type)` gives a query of one column that compares with `type`. `seen` collects the operators used. */
export function randomPredicate(context, types, depth = 2) {
  const { random, seen } = context;
  const form = depth === 0 ? "leaf" : random.pick(["leaf", "leaf", "leaf", "and", "or", "not"]);
  if (form === "leaf") return randomLeaf(context, types);
  seen.add(form);
  const count = form === "not" ? 1 : 2 + random.below(2);
  const parts = Array.from({ length: count }, () => randomPredicate(context, types, depth - 1));
  const texts = parts.map(({ sql }) => `(${sql})`);
  return {
    sql: form === "not" ? `NOT ${texts[0]}` : texts.join(` ${form} `),
    build: (...variant) => ({ and, or, not })[form](...parts.map(({ build }) => build(...variant))),
  };
}

function randomLeaf(context, types) {
  const { random, seen, subquery } = context;
  const at = random.below(types.length);
  const type = types[at];
  const value = () =>
    random.below(12) === 0
      ? null
      : random.pick(VALUES[NUMERIC.includes(type) ? random.pick([type, ...NUMERIC]) : type]);
  const leaf = (operator, sql, operand, label = operator) => {
    seen.add(label);
    return { sql, build: (names, variant) => cmp(names[at], operator, operand(names, variant)) };
  };
  const against = (operator, operand) => leaf(operator, `c${at} ${operator} ${literal(operand)}`, () => operand);
  const forms = ["compare", "compare", "compare", "is", "between", "list", "column", "table", "quantified"];
  switch (random.pick(type === "text" ? [...forms, "like", "like", "matches"] : forms)) {
    case "compare":
      return against(random.pick(COMPARISONS), value());
    case "is":
      return against(random.pick(["is", "is not"]), random.below(2) === 0 ? null : value());
    case "between": {
      const pair = [value(), value()];
      return leaf("between", `c${at} BETWEEN ${literal(pair[0])} AND ${literal(pair[1])}`, () => pair);
    }
    case "list": {
      const operator = random.pick(["in", "in", "not in"]);
      const list = Array.from({ length: random.below(5) }, value);
      return leaf(operator, `c${at} ${operator} (${list.map(literal)})`, () => list);
    }
    case "column": {
      const operator = random.pick([...COMPARISONS, "is", "is not"]);
      const other = pickColumn(random, types, (each) => comparable(each, type));
      return leaf(operator, `c${at} ${operator} c${other}`, (names) => col(names[other]), "column");
    }
    case "table": {
      const operator = random.pick(["in", "not in"]);
      const { sql, tables } = subquery(type);
      return leaf(operator, `c${at} ${operator} (${sql})`, (_, variant) => tables[variant], `${operator} table`);
    }
    case "quantified": {
      const operator = random.pick(COMPARISONS);
      const [quantify, decisive] = random.pick([
        [any, 1],
        [all, 0],
      ]);
      const { sql, tables } = subquery(type);
      const some = (outcome) =>
        `EXISTS (SELECT 1 FROM (SELECT c0 AS v FROM (${sql})) WHERE (c${at} ${operator} v) IS ${outcome})`;
      const text = `CASE WHEN ${some(decisive)} THEN ${decisive} WHEN ${some("NULL")} THEN NULL ELSE ${1 - decisive} END`;
      return leaf(operator, text, (_, variant) => quantify(tables[variant]), quantify.name);
    }
    case "like": {
      const operator = random.pick(["like", "not like"]);
      const pattern = random.pick(PATTERNS);
      return leaf(operator, `c${at} ${operator} '${pattern}' ESCAPE '\\'`, () => pattern);
    }
    default: {
      const source = random.pick(EXPRESSIONS);
      return leaf("matches", `c${at} REGEXP '${source}'`, () => new RegExp(source, "gu"));
    }
  }
}
