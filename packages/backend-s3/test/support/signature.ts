import { createHash, createHmac } from "node:crypto";

export const sha256 = (data) => createHash("sha256").update(data).digest("hex");

const escaped = (text) =>
  [...Buffer.from(text)]
    .map((byte) => String.fromCharCode(byte))
    .map((char) => (/[\w.~-]/.test(char) ? char : `%${char.charCodeAt(0).toString(16).padStart(2, "0").toUpperCase()}`))
    .join("");

/** Signature Version 4 as a server computes it, sharing no code with the client's signer. */
export function expectedSignature({ method, url, headers }, scope, signedHeaders, secret) {
  const [path, query = ""] = url.split("?");
  const canonical = [
    method,
    decodeURIComponent(path).split("/").map(escaped).join("/"),
    [...new URLSearchParams(query)]
      .map((pair) => pair.map(escaped).join("="))
      .sort()
      .join("&"),
    ...signedHeaders.split(";").map((name) => `${name}:${headers[name]}`),
    "",
    signedHeaders,
    headers["x-amz-content-sha256"],
  ].join("\n");
  const hmac = (key, text) => createHmac("sha256", key).update(text).digest();
  const key = scope.split("/").reduce(hmac, `AWS4${secret}`);
  return hmac(key, ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical)].join("\n")).toString("hex");
}
