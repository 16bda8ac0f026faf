// Poses as the system that the first argument describes, and makes the calls that its parent sends.
const fs = require("node:fs");
const { basename } = require("node:path");

const { platform, arch, musl, deno, closed } = JSON.parse(process.argv[2]);
// koffi has to find this machine's build.
if (platform || arch) require("koffi");
if (platform) Object.defineProperty(process, "platform", { value: platform });
if (arch) Object.defineProperty(process, "arch", { value: arch });
if (deno) process.versions.deno = deno;
if (musl) {
  const { existsSync } = fs;
  fs.existsSync = (path) => /^\/lib\/ld-musl-(x86_64|aarch64)\.so\.1$/.test(path) || existsSync(path);
}

const backend = require("@keelstore/backend-file").fileBackend(process.argv[3]);
const locks = [0, 1].map(() => backend.createStoreDataAccessor("lock"));
for (const lock of locks) lock.open(false);

function answer([index, method, mode]) {
  if (index === "addons")
    return Object.keys(require.cache).flatMap((file) => (file.endsWith(".node") ? basename(file) : []));
  if (closed) fs.closeSync(locks[index].descriptor);
  try {
    return locks[index][method](mode) ?? null;
  } catch (error) {
    return `${error.code} ${error.message}`;
  }
}

process.on("message", (request) => process.send(answer(request)));
