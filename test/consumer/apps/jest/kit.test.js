const { mappedBackend } = require("keelstore");
const { checkBackend } = require("keelstore/conformance");

test("the conformance kit passes in Jest's realm", () => {
  expect(checkBackend(mappedBackend("./kit")).failures).toEqual([]);
});
