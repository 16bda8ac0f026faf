import { memoryBackend } from "@keelstore/backend-memory";
import { checkBackend, SimulatedDisk } from "@keelstore/conformance";
import { expect, test } from "vitest";

test.each([
  [/unknown option "crashes"/, () => checkBackend(memoryBackend, { crashes: memoryBackend })],
  [/crash must be a function/, () => checkBackend(memoryBackend, { crash: true })],
  [/options must be an object, not null/, () => checkBackend(memoryBackend, null)],
  [/options must be an object, not 7/, () => new SimulatedDisk(7)],
  [/unknown option "view"/, () => new SimulatedDisk({ view: true })],
])("refuses options that would test less than was meant: %s", (message, call) => {
  expect(call).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT", message: expect.stringMatching(message) }));
});
