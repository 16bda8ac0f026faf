import { checkResourceName, type StoreDataAccessorFactory } from "@keelstore/api";
import { resolveSettings, type S3BackendOptions, subjectOf } from "./options.js";
import { S3Accessor } from "./s3-accessor.js";
import { RemoteVolume } from "./thread/remote-volume.js";

/** A backend on S3-compatible object storage. Making one sends nothing; its calls block until the server answers. */
export function s3Backend(options: S3BackendOptions): StoreDataAccessorFactory {
  const settings = resolveSettings(options, process.env);
  const { name } = settings;
  const volume = new RemoteVolume(settings);
  return {
    name,
    remote: true,
    createStoreDataAccessor(resource) {
      checkResourceName(name, resource);
      return new S3Accessor(volume, resource, subjectOf(settings, resource));
    },
  };
}
