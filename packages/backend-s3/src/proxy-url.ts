import http from "node:http";
import https from "node:https";
import { isIPv4 } from "node:net";
import { invalidOption } from "./invalid-option.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/**
 * The proxy that Node is told to use for `target`, by Node's own rules. The worker thread has neither this thread's
 * flags nor its global agent, and Node 20 has no such rules, so they are applied here.
 */
export function proxyUrl(store: string, target: URL, env: Environment, flags: readonly string[]): string | undefined {
  const isSecure = target.protocol === "https:";
  const { globalAgent } = isSecure ? https : http;
  // `http.setGlobalProxyFromEnv` leaves its variables on the global agent.
  const variables: Environment | undefined =
    Object(globalAgent).options?.proxyEnv ?? (isSwitchedOn(env, flags) ? env : undefined);
  const variable = (name: string) => variables?.[name.toLowerCase()] || variables?.[name] || undefined;
  const name = isSecure ? "HTTPS_PROXY" : "HTTP_PROXY";
  const proxy = variable(name);
  const exceptions = (variable("NO_PROXY") ?? "").toLowerCase().split(",");
  if (proxy === undefined || exceptions.some((entry) => covers(entry.trim(), target))) return undefined;
  if (/^https?:\/\//i.test(proxy) && URL.canParse(proxy)) return proxy;
  throw invalidOption(store, `${name} must be a URL that starts with http:// or https://`);
}

/** The command line comes before `NODE_OPTIONS`, and that before the variable. */
function isSwitchedOn(env: Environment, flags: readonly string[]): boolean {
  const all = [...(env.NODE_OPTIONS ?? "").split(/\s+/), ...flags];
  const flag = all.findLast((each) => /^--(no-)?use-env-proxy$/.test(each));
  return flag === undefined ? env.NODE_USE_ENV_PROXY === "1" : flag === "--use-env-proxy";
}

/** An entry of `NO_PROXY` is `*`, a host, `host:port`, a domain with its subdomains, or a range of IPv4 addresses. */
function covers(entry: string, { hostname, port, protocol }: URL): boolean {
  const host = hostname.replace(/^\[|\]$/g, "");
  if (["*", host, hostname, `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`].includes(entry)) return true;
  if (isIPv4(host)) {
    const [first = "", last = ""] = entry.split("-");
    return isIPv4(first) && isIPv4(last) && numberOf(first) <= numberOf(host) && numberOf(host) <= numberOf(last);
  }
  if (entry.startsWith("*.")) return host.endsWith(entry.slice(1));
  return entry !== "" && `.${host}`.endsWith(entry.startsWith(".") ? entry : `.${entry}`);
}

function numberOf(address: string): number {
  return address.split(".").reduce((number, part) => number * 256 + Number(part), 0);
}
