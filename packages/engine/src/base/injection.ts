// The one module that imports tsyringe, which needs the polyfill to be loaded first.
import "reflect-metadata";
import { Tokens } from "@keelstore/api";
import { type DependencyContainer, container as globalContainer } from "tsyringe";

export { type DependencyContainer, instanceCachingFactory } from "tsyringe";

const OWN_TOKENS = new Set<unknown>(Object.values(Tokens));

/**
 * A container that ignores what the application has registered globally under Keelstore's tokens: a journal meant for
 * one store must not catch every other. Any other token is still found there, since a part may depend on it.
 */
export function isolatedContainer(): DependencyContainer {
  // tsyringe exports no way to make a container that is not a child of the global one.
  const childOf = (parent?: DependencyContainer): DependencyContainer =>
    Reflect.construct(globalContainer.constructor, [parent]);
  const empty = childOf();
  const filter = new Proxy(globalContainer, {
    get(target, method) {
      return (token: unknown, ...rest: unknown[]) =>
        Reflect.apply(Reflect.get(target, method), OWN_TOKENS.has(token) ? empty : target, [token, ...rest]);
    },
  });
  return childOf(filter);
}
