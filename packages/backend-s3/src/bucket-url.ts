/** The URL of a bucket, without a final slash: a path under `endpoint`, or else the bucket's address at Amazon. */
export function bucketUrl(bucket: string, region: string, endpoint: URL | undefined): string {
  if (endpoint !== undefined) return `${endpoint.origin}${endpoint.pathname.replace(/\/+$/, "")}/${bucket}`;
  const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  // Amazon's wildcard certificate covers one label, so a name with dots has to go in the path.
  return /^[a-z0-9-]{3,63}$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}
