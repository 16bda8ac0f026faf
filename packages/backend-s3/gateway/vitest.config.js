import { defineConfig } from "vitest/config";
import shared from "../../../vitest.config.js";

export default defineConfig({
  ...shared,
  test: { ...shared.test, include: ["packages/backend-s3/gateway/test/*.test.ts"], maxWorkers: 1 },
});
