import http from "node:http";
import https from "node:https";

// Idle sockets are dropped before servers do it. Their number is not capped, so a renewal never queues behind uploads.
const POOL = { keepAlive: true, timeout: 4000 };

/** The stores of a thread share their connections. */
const agents = new Map<string, Promise<http.Agent>>();

/** The pool of connections for `url`, by way of `proxy` if there is one. */
export function agentFor(url: URL, proxy: string | undefined): Promise<http.Agent> {
  const route = `${url.protocol}${proxy ?? ""}`;
  const agent = agents.get(route) ?? newAgent(url.protocol === "https:", proxy);
  agents.set(route, agent);
  return agent;
}

async function newAgent(isSecure: boolean, proxy: string | undefined): Promise<http.Agent> {
  if (proxy === undefined) return isSecure ? new https.Agent(POOL) : new http.Agent(POOL);
  if (isSecure) return new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, POOL);
  return new (await import("http-proxy-agent")).HttpProxyAgent(proxy, POOL);
}
