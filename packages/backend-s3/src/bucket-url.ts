/** The domains of Amazon's partitions, by the start of their regions' names. All other regions are in amazonaws.com. */
const DOMAINS = Object.entries({
  "cn-": "amazonaws.com.cn",
  "eusc-": "amazonaws.eu",
  "us-iso-": "c2s.ic.gov",
  "us-isob-": "sc2s.sgov.gov",
  "us-isof-": "csp.hci.ic.gov",
  "eu-isoe-": "cloud.adc-e.uk",
});

/** The URL of a bucket, without a final slash: a path under `endpoint`, or else the bucket's address at Amazon. */
export function bucketUrl(bucket: string, region: string, endpoint: URL | undefined): string {
  if (endpoint !== undefined) return `${endpoint.origin}${endpoint.pathname.replace(/\/+$/, "")}/${bucket}`;
  const host = `s3.${region}.${DOMAINS.find(([start]) => region.startsWith(start))?.[1] ?? "amazonaws.com"}`;
  // Amazon's wildcard certificate covers one label, so a name with dots has to go in the path.
  return /^[a-z0-9-]{3,63}$/.test(bucket) ? `https://${bucket}.${host}` : `https://${host}/${bucket}`;
}

/** Amazon reserves these endings for directory buckets and their access points. Other servers may use any name. */
export function isDirectoryBucket(bucket: string, endpoint: URL | undefined): boolean {
  return /--xa?-s3$/.test(bucket) && (endpoint === undefined || /\.amazonaws\.[a-z.]+$/.test(endpoint.hostname));
}
