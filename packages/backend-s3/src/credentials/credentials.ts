import { invalidOption } from "../invalid-option.js";

/** An access key. */
export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  /** Comes with temporary credentials. */
  readonly sessionToken?: string | undefined;
  /** When temporary credentials end. Their provider is called again before that. */
  readonly expiration?: Date | undefined;
}

/** Gives credentials, as the AWS SDK's providers do. It is called again before they expire, and if they are refused. */
export type S3CredentialsProvider = () => S3Credentials | PromiseLike<S3Credentials>;

/** The part of the credentials that signs a request. */
export type AccessKey = Omit<S3Credentials, "expiration">;

/** How long before their end credentials are renewed. The AWS SDK's providers give out cached ones until then. */
export const RENEWAL_MARGIN_MS = 5 * 60_000;

/** A copy of the key in `given`. */
export function checkedKey(store: string, given: AccessKey): AccessKey {
  const checked = (key: keyof AccessKey): string => {
    const value = given?.[key];
    // Anything else would be refused as a header, by an error that quotes it.
    if (typeof value === "string" && /^[ -~]+$/.test(value)) return value;
    throw invalidOption(store, `the credentials' ${key} must be printable ASCII text, without a line break`);
  };
  return {
    accessKeyId: checked("accessKeyId"),
    secretAccessKey: checked("secretAccessKey"),
    sessionToken: given.sessionToken ? checked("sessionToken") : undefined,
  };
}

/** When credentials end, in milliseconds since 1970. */
export function checkedExpiry(store: string, { expiration }: S3Credentials): number {
  if (expiration === undefined || expiration === null) return Number.POSITIVE_INFINITY;
  const expiresMs = new Date(expiration).getTime();
  if (Number.isNaN(expiresMs)) throw invalidOption(store, "the credentials' expiration must be a Date");
  return expiresMs;
}

export function isSameKey(one: AccessKey | undefined, other: AccessKey | undefined): boolean {
  const parts = ["accessKeyId", "secretAccessKey", "sessionToken"] as const;
  return parts.every((part) => one?.[part] === other?.[part]);
}
