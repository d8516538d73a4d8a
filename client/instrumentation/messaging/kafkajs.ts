import { type CallHook, type CallWatcher, DETACHED, type Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import type { Operation } from '../operation';
import { startConsuming, timestampOf } from './consumer';
import { endTogether, Send } from './producer';

interface Message {
  readonly value?: unknown;
  readonly headers?: object;
  readonly offset?: string;
  readonly timestamp?: string;
}

interface TopicMessages {
  readonly topic: string;
  readonly messages: readonly Message[];
}

interface Batch extends TopicMessages {
  readonly partition: number;
}

type Handler = (payload: never) => unknown;

export const kafkajs: Library = {
  name: 'kafkajs',
  openTelemetry: ['kafkajs'],
  modules: [
    factoryHook('src/network/socket.js', () => () => DETACHED),
    // Both a producer and each of its transactions get their methods from here.
    factoryHook('src/producer/messageProducer.js', (hooks) => () => ({
      returned(producer: object) {
        hooks.wrap(producer, 'send', (_, args) => traceSend(hooks, args));
        hooks.wrap(producer, 'sendBatch', (_, args) => traceSendBatch(hooks, args));
      },
    })),
    factoryHook('src/consumer/index.js', (hooks) => (_, [options]) => ({
      returned(consumer: object) {
        const { groupId } = options as { groupId: string };
        hooks.wrap(consumer, 'run', (_self, args) => traceRun(hooks, groupId, args));
      },
    })),
  ],
};

/** Each of these modules exports one function. */
function factoryHook(file: string, hookOf: (hooks: Hooks) => CallHook<unknown>): ModuleHook {
  return {
    package: 'kafkajs',
    versions: ['1.16', '3'],
    commonJs: [file],
    patch(module: { exports: () => unknown }, hooks: Hooks) {
      module.exports = hooks.wrapped(module.exports, hookOf(hooks));
    },
  };
}

function traceSend(hooks: Hooks, args: unknown[]): CallWatcher | undefined {
  const record = args[0] as TopicMessages;
  if (hooks.frame.isSuppressed || !isSendable(record)) return undefined;
  const { send, traced } = startSend(hooks, record);
  args[0] = traced;
  return send.operation;
}

/** One span for each topic, so that each is joined to its own consumers on the service map. */
function traceSendBatch(hooks: Hooks, args: unknown[]): CallWatcher | undefined {
  const batch = args[0] as { topicMessages?: TopicMessages[] } | undefined;
  const records = batch?.topicMessages;
  if (hooks.frame.isSuppressed || !Array.isArray(records) || !records.every(isSendable))
    return undefined;
  // An app may give each message an entry of its own. kafkajs merges them in the same way.
  const byTopic = new Map<string, Message[]>();
  for (const { topic, messages } of records) {
    const merged = byTopic.get(topic) ?? [];
    for (const message of messages) merged.push(message);
    byTopic.set(topic, merged);
  }
  const started = Array.from(byTopic, ([topic, messages]) => startSend(hooks, { topic, messages }));
  args[0] = { ...batch, topicMessages: started.map(({ traced }) => traced) };
  return endTogether(started.map(({ send }) => send));
}

/** kafkajs refuses any other, with an error that quotes the message. */
function isSendable(record: TopicMessages | undefined): boolean {
  return (
    Boolean(record?.topic) &&
    Array.isArray(record?.messages) &&
    record.messages.every((message) => message?.value !== undefined)
  );
}

function startSend(hooks: Hooks, record: TopicMessages) {
  const { topic, messages } = record;
  const options = { count: messages.length, headers: messages[0]?.headers };
  const send = new Send(hooks, { system: 'kafka', name: topic }, options);
  send.operation.describeResult = (
    results: { topicName: string; partition: number }[],
    operation,
  ) => {
    const written = results?.filter(({ topicName }) => topicName === topic) ?? [];
    if (written.length === 1)
      operation.set('messaging.destination.partition.id', String(written[0].partition));
  };
  const traced = messages.map((one) => ({ ...one, headers: send.headersFor(one.headers) }));
  return { send, traced: { ...record, messages: traced } };
}

function traceRun(hooks: Hooks, groupId: string, args: unknown[]): CallWatcher {
  const config = { ...(args[0] as { eachMessage?: Handler; eachBatch?: Handler } | undefined) };
  if (typeof config.eachMessage === 'function') {
    config.eachMessage = hooks.wrapped(config.eachMessage, (_, [payload]) => {
      const { topic, partition, message } = payload as Batch & { message: Message };
      return startProcessing(hooks, groupId, { topic, partition, messages: [message] });
    });
  }
  if (typeof config.eachBatch === 'function') {
    config.eachBatch = hooks.wrapped(config.eachBatch, (_, [payload]) => {
      const { batch } = payload as { batch: Batch };
      return batch.messages.length > 0 ? startProcessing(hooks, groupId, batch) : undefined;
    });
  }
  args[0] = config;
  return DETACHED;
}

function startProcessing(hooks: Hooks, groupId: string, batch: Batch): Operation {
  const { topic, partition, messages } = batch;
  const deliveries = messages.map(({ headers, timestamp }) => ({
    headers,
    queuedAtMs: timestampOf(timestamp),
  }));
  return startConsuming(hooks, 'process', { system: 'kafka', name: topic }, deliveries)
    .set('messaging.consumer.group.name', groupId)
    .set('messaging.destination.partition.id', String(partition))
    .set('messaging.kafka.offset', Number(messages[0].offset));
}
