// The one module that imports tsyringe, which needs the polyfill to be loaded first.
import "reflect-metadata";

export { container as rootContainer, type DependencyContainer, instanceCachingFactory } from "tsyringe";
