import type { AskForCredentials } from "../credentials/keyring.js";
import { S3Client } from "../http/s3-client.js";
import type { Settings } from "../options.js";
import { Collector } from "./collector.js";
import { ObjectReader } from "./object-reader.js";
import { Session } from "./session.js";

/** The parts that all resources of one factory share. */
export interface Bucket {
  readonly settings: Settings;
  readonly client: S3Client;
  readonly session: Session;
  readonly reader: ObjectReader;
  readonly collector: Collector;
}

/** Makes the parts, without I/O. */
export function bucketFor(settings: Settings, ask?: AskForCredentials): Bucket {
  const client = new S3Client(settings, ask);
  return {
    settings,
    client,
    session: new Session(client),
    reader: new ObjectReader(client),
    collector: new Collector(client),
  };
}
