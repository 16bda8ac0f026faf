import { defineConfig } from "vitest/config";
import shared from "../../../vitest.config.js";

export default defineConfig({
  ...shared,
  test: { ...shared.test, include: ["examples/postgres-backend/test/*.test.js"], testTimeout: 300_000 },
});
