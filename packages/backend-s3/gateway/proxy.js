import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";

/**
 * Starts a loopback proxy in front of `target`. `intercept(request, forward)` returns the reply to send, or nothing to
 * cut the connection; `forward()` gets the server's reply.
 */
export async function startProxy(target, intercept) {
  const relay = async (incoming, response) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming);
    const forward = async () => {
      // The Host header is signed, so it goes on as it is.
      const [reply] = await once(request(target + url, { method, headers }).end(body), "response");
      return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply) };
    };
    const reply = await intercept({ method, url, headers, body }, forward);
    if (reply === undefined) response.destroy();
    else response.writeHead(reply.status, reply.headers).end(reply.body);
  };
  const server = createServer((incoming, response) => relay(incoming, response).catch(() => response.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { endpoint: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}
