import { expect, test } from "vitest";
import { CREDENTIALS, MockS3 } from "./support/mock-s3.js";
import { environmentFor, pathOf, runNode } from "./support/programs.js";

const WRITE_AND_LEAVE = pathOf("programs/write-and-leave.js", import.meta.url);

test("a worker or a process that never closes ends by itself, keeps its writes and frees its lock", async () => {
  const env = environmentFor((await MockS3.start()).endpoint, CREDENTIALS);
  const inWorker = `new (require("node:worker_threads").Worker)(${JSON.stringify(WRITE_AND_LEAVE)}, { execArgv: [] })`;
  expect(await runNode(["-e", inWorker], env)).toBe("1");
  const withFlags = `await import(${JSON.stringify(WRITE_AND_LEAVE)})`;
  expect(await runNode(["--input-type=module", "-e", withFlags], env)).toBe("2");
});
