// Puts the backend in ../gzip-backend through the conformance kit, registers its URL scheme, and keeps a store in it.
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { assertBackend } from "@keelstore/conformance";
import { createContainer, open, Tokens } from "@keelstore/engine";
import { gzipBackend, gzipPlugin } from "keelstore-backend-gzip";

const directory = mkdtempSync(join(tmpdir(), "keelstore-gzip-"));
try {
  const reconnect = () => gzipBackend(join(directory, "kit"));
  const report = assertBackend(reconnect(), { reconnect, huge: true });
  console.log(`The gzip backend keeps ${report.passed.length} rules: ${report.passed.join(", ")}`);

  const container = createContainer();
  container.register(Tokens.BackendPlugin, { useValue: gzipPlugin });
  const folder = join(directory, "store");
  const url = `gzip:${encodeURIComponent(folder)}?level=9`;
  const line = (id: number) => `GET /articles/${id} HTTP/1.1 200 "a line of the kind that fills a web server's log"`;

  const writer = open(url, { container });
  const log = writer.map<number, string>("log", { values: "utf8" });
  let textBytes = 0;
  writer.transaction(() => {
    for (let id = 0; id < 5000; id++) {
      log.put(id, line(id));
      textBytes += line(id).length;
    }
  });
  writer.close();

  const reader = open(url, { container, readOnly: true });
  console.log(`Line 4321 is: ${reader.map<number, string>("log", { values: "utf8" }).get(4321)}`);
  reader.close();

  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => statSync(join(folder, name)));
  const fileBytes = files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
  console.log(`${textBytes} bytes of text take ${fileBytes} bytes of files`);
} finally {
  rmSync(directory, { recursive: true, force: true });
}
