import type { AsyncAccessor } from "@keelstore/backend-worker";
import arrayMedium from "../engines/array-medium.js";
import type { Session, Suite } from "../harness/suite.js";
import { formatCount } from "../report/quantity.js";

const PAGE_BYTES = 4096;

async function session(accessor: AsyncAccessor, pages: number): Promise<Session> {
  const page = Buffer.alloc(PAGE_BYTES);
  const scattered = (call: number) => ((call * 7919) % pages) * PAGE_BYTES;
  const writeAll = async () => {
    for (let call = 0; call < pages; call++) {
      page.writeUInt32LE(call);
      await accessor.write(scattered(call), page);
    }
    await accessor.sync();
    return 0;
  };
  const readAll = async () => {
    let digest = 0;
    for (let call = 0; call < pages; call++) {
      await accessor.read(scattered(call), page);
      digest = (digest * 31 + page.readUInt32LE()) | 0;
    }
    return digest;
  };
  await accessor.open(false);
  await accessor.setSize(pages * PAGE_BYTES);
  await writeAll();
  return {
    async run(workload) {
      const start = performance.now();
      const answer = await (workload === "read" ? readAll() : writeAll());
      return { value: ((performance.now() - start) * 1e6) / pages, answer };
    },
    close: async () => void (await accessor.close()),
  };
}

const both = ["bridge", "medium"];

/** What `@keelstore/backend-worker` adds to the time of a medium. */
export const suite: Suite = {
  title: (pages) => `Across the bridge to a worker thread, on ${formatCount(pages)} pages of 4 KiB in its memory`,
  entries: [5000],
  contenders: [
    {
      name: "bridge",
      role: "keelstore",
      settings: "an array in a worker thread, through `workerBackend`",
      async start(_, pages) {
        const { workerBackend } = await import("@keelstore/backend-worker");
        const module = new URL("../engines/array-medium.js", import.meta.url);
        return session(workerBackend({ name: "array", module }).createStoreDataAccessor("data"), pages);
      },
    },
    {
      name: "medium",
      role: "baseline",
      settings: "the same array, awaited in its own thread",
      start: async (_, pages) => session(await arrayMedium().createStoreDataAccessor("data"), pages),
    },
  ],
  workloads: [
    {
      id: "read",
      title: "read of a page",
      unit: "ns",
      contenders: both,
      goals: [{ against: "medium", ceiling: 100_000 }],
    },
    { id: "write", title: "write of a page", unit: "ns", contenders: both, goals: [{ against: "medium" }] },
  ],
};
