import {
  AckPolicy,
  DiscardPolicy,
  JetStreamApiError,
  type JetStreamManager,
  RetentionPolicy,
  StorageType,
  type StreamConfig,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';

export interface StreamSettings {
  readonly name: string;
  /** These two raise what an existing stream has. They never lower it, which could delete spans. */
  readonly maxBytes?: number;
  readonly replicas?: number;
  /** Only an ingester has it. */
  readonly redeliverAfterMs?: number;
}

export const GROUP = 'ingesters';
/** JetStream's error codes. */
export const Code = {
  consumerNotFound: 10014,
  messageNotFound: 10037,
  streamNameInUse: 10058,
  streamNotFound: 10059,
  notClustered: 10074,
  storeFailed: 10077,
} as const;

const MIB = 1024 * 1024;
const DEFAULT_MAX_BYTES = 1024 * MIB;
const CLUSTER_REPLICAS = 3;
/** Of all ingesters together. */
const MAX_UNACKNOWLEDGED = 20_000;

type DesiredConfig = Partial<StreamConfig> &
  Pick<StreamConfig, 'name' | 'max_bytes' | 'num_replicas'>;

/** Processes of different versions share these names, so they never change. */
export function namesOf(name: string): Record<'spans' | 'deadLetters' | 'attempts', StreamNames> {
  return {
    spans: { stream: name, subject: `${name}.spans` },
    deadLetters: { stream: `${name}-aside`, subject: `${name}.aside` },
    attempts: { stream: `${name}-trials`, subject: `${name}.trials` },
  };
}

export interface StreamNames {
  readonly stream: string;
  readonly subject: string;
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

/** Makes what is missing, as any number of processes may at once. Gives the spans' stream. */
export async function ensureStreams(
  manager: JetStreamManager,
  { name, maxBytes, replicas, redeliverAfterMs }: StreamSettings,
): Promise<StreamConfig> {
  const { spans, deadLetters, attempts } = namesOf(name);
  const desired = {
    name: spans.stream,
    subjects: [spans.subject],
    retention: RetentionPolicy.Workqueue,
    discard: DiscardPolicy.New,
    max_bytes: maxBytes ?? DEFAULT_MAX_BYTES,
    num_replicas: replicas ?? CLUSTER_REPLICAS,
    duplicate_window: nanos(60_000),
  };
  const found = await findOrCreate(manager, desired).catch((error) => {
    if (replicas || !hasCode(error, Code.notClustered)) throw error;
    return findOrCreate(manager, { ...desired, num_replicas: 1 });
  });
  checkKeepsSpans(found);
  const config = await raise(manager, found, maxBytes, replicas);
  if (redeliverAfterMs === undefined) return config;

  const ensureCompanion = async (other: Omit<DesiredConfig, 'num_replicas'>): Promise<unknown> => {
    const made = await findOrCreate(manager, { ...other, num_replicas: config.num_replicas });
    return raise(manager, made, other.max_bytes, config.num_replicas);
  };
  await ensureCompanion({
    name: deadLetters.stream,
    subjects: [deadLetters.subject],
    discard: DiscardPolicy.New,
    max_bytes: Math.ceil((config.max_bytes > 0 ? config.max_bytes : DEFAULT_MAX_BYTES) / 8),
  });
  await ensureCompanion({
    name: attempts.stream,
    subjects: [`${attempts.subject}.*`],
    max_bytes: MIB,
    max_age: nanos(86_400_000),
  });
  await ensureGroup(manager, spans.stream, nanos(redeliverAfterMs));
  return config;
}

async function findOrCreate(
  { streams }: JetStreamManager,
  desired: DesiredConfig,
): Promise<StreamConfig> {
  const { config } = await streams
    .info(desired.name)
    .catch((error) => {
      if (!hasCode(error, Code.streamNotFound)) throw error;
      return streams.add({ ...desired, storage: StorageType.File });
    })
    .catch((error) => {
      if (!hasCode(error, Code.streamNameInUse)) throw error;
      return streams.info(desired.name);
    });
  return config;
}

async function raise(
  { streams }: JetStreamManager,
  config: StreamConfig,
  maxBytes = 0,
  replicas = 0,
): Promise<StreamConfig> {
  const max_bytes = config.max_bytes > 0 ? Math.max(config.max_bytes, maxBytes) : config.max_bytes;
  const num_replicas = Math.max(config.num_replicas, replicas);
  if (max_bytes === config.max_bytes && num_replicas === config.num_replicas) return config;
  return (await streams.update(config.name, { max_bytes, num_replicas })).config;
}

function checkKeepsSpans({ name, retention, discard, storage, max_age }: StreamConfig): void {
  const keeps = discard === DiscardPolicy.New && storage === StorageType.File && !max_age;
  if (keeps && retention === RetentionPolicy.Workqueue) return;
  throw new Error(
    `the stream "${name}" could lose spans. It must be a work queue on file storage that ` +
      'discards new messages and has no maximum age. Change it, or pass another --queue-stream',
  );
}

async function ensureGroup(
  { consumers }: JetStreamManager,
  stream: string,
  ack_wait: number,
): Promise<void> {
  const { config } = await consumers.info(stream, GROUP).catch((error) => {
    if (!hasCode(error, Code.consumerNotFound)) throw error;
    return consumers.add(stream, {
      durable_name: GROUP,
      ack_policy: AckPolicy.Explicit,
      ack_wait,
      max_ack_pending: MAX_UNACKNOWLEDGED,
    });
  });
  if (config.ack_wait !== ack_wait) await consumers.update(stream, GROUP, { ack_wait });
}
