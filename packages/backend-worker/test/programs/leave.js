// Locks a resource, writes to it, and ends in the way that its second argument names.
import { workerBackend } from "@keelstore/backend-worker";

const [folder, ending] = process.argv.slice(2);
const module = new URL("../modules/lock-folder.js", import.meta.url);
const file = workerBackend({ name: "leave", module, options: { folder } }).createStoreDataAccessor("data");
file.open(false);
file.tryLock("exclusive");
file.write(0, Buffer.from("a"));
if (ending === "exit") process.exit();
if (ending === "sync") file.syncAsync().then(() => file.write(1, Buffer.from("b")));
if (ending === "handler") {
  process.on("exit", () => {
    file.write(1, Buffer.from("b"));
    file.close();
  });
}
