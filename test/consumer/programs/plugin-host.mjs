import { createContainer, isKeelstoreError, KeelstoreError, open } from "keelstore";
import * as plugin from "./plugin/index.mjs";

const container = createContainer();
plugin.register(container);

const db = open("own:store", { container });
db.map("numbers").put("one", 1);
const report = { sharesClasses: plugin.KeelstoreError === KeelstoreError, value: db.map("numbers").get("one") };
db.close();

try {
  open("own:forbidden", { container });
} catch (error) {
  report.refusal = { recognised: isKeelstoreError(error), code: error.code, message: error.message };
}
console.log(JSON.stringify(report));
