const { open } = require("keelstore");
const { KeelstoreLevel } = require("keelstore/level");
const exercise = require("./exercise.cjs");

test("stores keep their data and their locks", async () => {
  expect(await exercise({ open, KeelstoreLevel }, "./stores")).toEqual({
    file: [1, "STORE_LOCKED"],
    mapped: [1, "STORE_LOCKED"],
    shared: [2, "STORE_LOCKED"],
    level: "one",
  });
});
