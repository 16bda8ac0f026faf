// A server's module, as it would be written: it opens the store once, and never closes it.
import { open } from "keelstore";

export const db = open("./data", { shared: true });

export function opening(location) {
  try {
    open(location).close();
    return "opened";
  } catch (error) {
    return error.code === "STORE_LOCKED" ? error.code : `${error.code} ${error.message}`;
  }
}

export function visit() {
  const counts = db.map("counts");
  db.transaction(() => counts.put("visits", (counts.get("visits") ?? 0) + 1));
  return { edition: "first", visits: counts.get("visits"), plain: opening("./data") };
}
