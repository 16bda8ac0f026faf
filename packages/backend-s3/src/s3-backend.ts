import type { StoreDataAccessorFactory } from "@keelstore/api";
import { workerBackend } from "@keelstore/backend-worker";
import { CredentialSource, type CredentialsRequest } from "./credentials/source.js";
import { workerModule } from "./deployment/worker-files.js";
import { resolveSettings, type S3BackendOptions } from "./options.js";

/** A backend on S3-compatible object storage. */
export interface S3Backend extends StoreDataAccessorFactory {
  /** Resolves once there are credentials to sign with. If they come by a promise, await this before opening a store. */
  ready(): Promise<void>;
}

/** A backend on S3-compatible object storage. Making one sends nothing; its calls block until the server answers. */
export function s3Backend(options: S3BackendOptions): S3Backend {
  const settings = resolveSettings(options, process.env, process.execArgv);
  const { name } = settings;
  const source =
    typeof options.credentials === "function" ? new CredentialSource(name, options.credentials) : undefined;
  const backend = workerBackend({
    name,
    module: workerModule(),
    options: settings,
    // Each request has its own time limit, and a call may need any number of them.
    timeoutMs: Number.POSITIVE_INFINITY,
    onRequest: (request) => source?.answer(request as CredentialsRequest),
  });
  return { ...backend, ready: async () => source?.ready() };
}
