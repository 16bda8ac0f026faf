import { memoryBackend } from "@keelstore/backend-memory";
import { expect, it } from "vitest";
import { BackendCalls, Resource } from "../src/resource.js";

it("growing a shared resource never cuts off what another member has added", () => {
  const backend = memoryBackend();
  const [one, two] = [1, 2].map(() => new Resource(backend, "journal", new BackendCalls(true)).open(false));
  one.growTo(1000, 1000);
  two.growTo(100, 200);
  expect(one.measure()).toBe(1000);
});
