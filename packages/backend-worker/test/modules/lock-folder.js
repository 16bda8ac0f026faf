// A lock that outlasts its holder unless it is closed, and writes that take a while.
import { appendFile, mkdir, rmdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export default ({ folder }) => {
  setInterval(() => {}, 1000);
  const nothing = () => {};
  return {
    createStoreDataAccessor: () => ({
      ...{ exists: nothing, delete: nothing, open: nothing, setSize: nothing, read: nothing },
      tryLock: () => mkdir(join(folder, "lock")).then(() => true),
      close: () => rmdir(join(folder, "lock")),
      getSize: () => 100,
      write: (_, bytes) => sleep(20).then(() => appendFile(join(folder, "written"), bytes)),
      sync: () => sleep(20),
    }),
  };
};
