const { execFileSync } = require("node:child_process");

/** Writes to each kind of store, and reports what it reads back and what a plain opener on Node is told meanwhile. */
module.exports = async function exercise({ open, KeelstoreLevel }, folder) {
  const use = (location, options, count) => {
    const handles = Array.from({ length: count }, () => open(location, options));
    for (const db of handles) db.map("counts").put("visits", (db.map("counts").get("visits") ?? 0) + 1);
    // biome-ignore lint/suspicious/noUndeclaredEnvVars: no build task runs this.
    const rival = execFileSync(process.env.RIVAL_NODE, ["rival.cjs", location], { encoding: "utf8" });
    for (const db of handles) db.close();
    const reopened = open(location);
    const visits = reopened.map("counts").get("visits");
    reopened.close();
    return [visits, rival];
  };
  const level = new KeelstoreLevel(`${folder}/level`);
  await level.put("key", "one", { sync: true });
  const value = await level.get("key");
  await level.close();
  return {
    file: use(`${folder}/file`, {}, 1),
    mapped: use(`mapped:${folder}/mapped`, {}, 1),
    shared: use(`${folder}/shared`, { shared: true }, 2),
    level: value,
  };
};
