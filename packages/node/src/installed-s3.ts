import { type BackendPlugin, KeelstoreError } from "@keelstore/api";
import { requireInstalled } from "@keelstore/backend-file/internal";

const PACKAGE = "@keelstore/backend-s3";

/** Serves `s3:` with the package that does so, which is optional and is loaded only for such a URL. */
export const installedS3Plugin: BackendPlugin = {
  scheme: "s3",
  create: (location, params) => load().s3Plugin.create(location, params),
};

function load(): { s3Plugin: BackendPlugin } {
  try {
    return requireInstalled(PACKAGE, import.meta.url) as { s3Plugin: BackendPlugin };
  } catch (cause) {
    if (Object(cause).code !== "MODULE_NOT_FOUND") throw cause;
    throw new KeelstoreError("INVALID_ARGUMENT", `An s3:// store needs a package: npm install ${PACKAGE}`, { cause });
  }
}
