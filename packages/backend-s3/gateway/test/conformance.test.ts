import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { s3Backend } from "@keelstore/backend-s3";
import { assertBackendAsync } from "@keelstore/conformance";
import { expect, onTestFinished, test } from "vitest";
import { gateway } from "../environment.js";

test("passes the conformance kit, across factories and crashes", async () => {
  const crashes = new Int32Array(new SharedArrayBuffer(4));
  // All the leaps together stay within the 15 minutes by which a signature's time may be off.
  const workerData = { target: gateway.endpoint, lives: 64, crashes, leapMs: 12_000 };
  const routes = new Worker(new URL("programs/cuttable-routes.js", import.meta.url), { workerData, execArgv: [] });
  const accessors = [];
  onTestFinished(async () => {
    // Those that a crash abandoned would go on renewing their leases. Closing one may report a lost write.
    await Promise.allSettled(accessors.map(async (accessor) => accessor.close()));
    await routes.terminate();
  });
  const [endpoints] = await once(routes, "message");
  const connect = () => {
    const endpoint = endpoints[crashes[0]];
    if (endpoint === undefined) throw new Error("The kit crashes more often than there are routes");
    const backend = s3Backend({ ...gateway, endpoint, prefix: "conformance", leaseMs: 10_000 });
    const createStoreDataAccessor = (resource) => {
      accessors.push(backend.createStoreDataAccessor(resource));
      return accessors.at(-1);
    };
    return { ...backend, createStoreDataAccessor };
  };
  const crash = () => {
    Atomics.add(crashes, 0, 1);
    return connect();
  };
  const report = await assertBackendAsync(connect(), { reconnect: connect, crash, huge: true });
  expect(report.skipped.filter(({ rule }) => !rule.includes("view"))).toEqual([]);
  expect(report.passed).toEqual(
    expect.arrayContaining(["crash-ends-lock", "crash-keeps-async-synced", "engine-crash"]),
  );
});
