import { B3_HEADERS } from '../../propagation/b3-codec';
import type { AwsCall, AwsOutcome, CommandTrace } from '../clients/aws-call';
import type { Hooks } from '../hooks';
import { type Delivery, startConsuming, timestampOf } from './consumer';
import type { Destination } from './destination';
import { QUEUED_AT_HEADER, Send } from './producer';
import {
  type Attributes,
  headersIn,
  isAskedFor,
  restoreChecksum,
  sizeInBytes,
  withHeaders,
} from './sqs-attributes';

interface Outgoing {
  readonly Id?: string;
  readonly MessageBody?: string;
  readonly DelaySeconds?: number;
  readonly MessageAttributes?: Attributes;
}

interface Input extends Outgoing {
  readonly QueueUrl?: unknown;
  readonly Entries?: readonly Outgoing[];
  readonly MessageAttributeNames?: readonly string[];
  readonly MessageSystemAttributeNames?: readonly string[];
  /** The older name of the one above. */
  readonly AttributeNames?: readonly string[];
}

interface Message {
  readonly Id?: string;
  readonly MessageId?: string;
  Attributes?: Readonly<Record<string, string>>;
  MessageAttributes?: Attributes;
  MD5OfMessageAttributes?: string;
}

/** What older queues allow for a message, and for a batch. Attributes count towards it. */
const MAX_BYTES = 256 * 1024;
const SYSTEM_ATTRIBUTES = ['SentTimestamp', 'ApproximateReceiveCount'];
/** With the tracer's own header for ids. Where there is not room for all, they go in this order. */
const CARRIED = ['traceparent', 'b3', ...B3_HEADERS, QUEUED_AT_HEADER, 'tracestate', 'baggage'];
const UNTRACED: CommandTrace = { succeeded() {}, failed() {} };

/** Undefined for a command that is traced like any other of the AWS SDK. */
export function traceSqsCommand(
  hooks: Hooks,
  call: AwsCall,
  given: object,
): CommandTrace | undefined {
  const input = given as Input;
  if (typeof input.QueueUrl !== 'string') return undefined;
  const queue = { system: 'aws_sqs', name: input.QueueUrl.replace(/\/$/, '').replace(/.*\//, '') };
  if (call.method === 'ReceiveMessage') return traceReceive(hooks, call, queue, input);
  if (call.method === 'SendMessage') return traceSend(hooks, call, queue, input);
  if (call.method === 'SendMessageBatch' && Array.isArray(input.Entries))
    return traceSend(hooks, call, queue, input, input.Entries);
  // A polling loop's acknowledgements and heartbeats would each start a trace.
  const isUpkeep = /^(?:DeleteMessage|ChangeMessageVisibility)/.test(call.method);
  return isUpkeep && !hooks.hasParent ? UNTRACED : undefined;
}

function carriedNames({ tracer }: Hooks): string[] {
  return [CARRIED[0], tracer.options.contextKey ?? 'uber-trace-id', ...CARRIED.slice(1)];
}

function traceSend(
  hooks: Hooks,
  call: AwsCall,
  queue: Destination,
  input: Input,
  entries?: readonly Outgoing[],
): CommandTrace {
  const messages = entries ?? [input];
  const headers = headersIn(messages[0]?.MessageAttributes);
  const send = new Send(hooks, queue, { count: messages.length, headers });
  const names = carriedNames(hooks);
  const traced = messages.map((message) => {
    const carrier = send.headersFor(headersIn(message.MessageAttributes));
    const delayMs = (message.DelaySeconds ?? 0) * 1000;
    // A message that is forwarded may have brought this header along.
    if (delayMs > 0 || QUEUED_AT_HEADER in carrier)
      carrier[QUEUED_AT_HEADER] = String(Date.now() + delayMs);
    const added = names.map((name): [string, unknown] => [name, carrier[name]]);
    return { ...message, MessageAttributes: withHeaders(message.MessageAttributes, added) };
  });
  const isWithin = (limit: number) => totalBytes(messages) > limit || totalBytes(traced) <= limit;
  const fits = isWithin(MAX_BYTES) && isWithin(4 * MAX_BYTES);
  const tracedInput = entries ? { ...input, Entries: traced } : traced[0];
  const { operation } = send;
  const trace = call.tracedBy(operation, fits ? tracedInput : undefined);
  return {
    ...trace,
    succeeded(output: Message & { Successful?: Message[]; Failed?: { Code?: string }[] }) {
      operation.set('messaging.message.id', output.MessageId);
      const failed = output.Failed ?? [];
      if (failed.length > 0) {
        const message = `SQS refused ${failed.length} of ${messages.length} messages`;
        operation.markFailed(failed[0].Code ?? '_OTHER', message);
      }
      trace.succeeded(output as never);
      for (const result of output.Successful ?? [output]) {
        restoreChecksum(result, messages.find(({ Id }) => Id === result.Id)?.MessageAttributes);
      }
    },
  };
}

function totalBytes(messages: readonly Outgoing[]): number {
  return messages.reduce(
    (sum, one) => sum + sizeInBytes(one.MessageBody, one.MessageAttributes),
    0,
  );
}

/** The span is made afterwards: only then is it known whether there is one, and in which trace. */
function traceReceive(hooks: Hooks, call: AwsCall, queue: Destination, input: Input): CommandTrace {
  const startUs = hooks.frame.span?.nowUs() ?? Date.now() * 1000;
  const asked = input.MessageAttributeNames ?? [];
  const systemKey = input.MessageSystemAttributeNames
    ? 'MessageSystemAttributeNames'
    : 'AttributeNames';
  const askedOfSystem = [
    ...(input.AttributeNames ?? []),
    ...(input.MessageSystemAttributeNames ?? []),
  ];
  const added = carriedNames(hooks).filter((name) => !isAskedFor(name, asked));
  const addedOfSystem = SYSTEM_ATTRIBUTES.filter((name) => !isAskedFor(name, askedOfSystem));
  return {
    input: {
      ...input,
      MessageAttributeNames: [...asked, ...added],
      [systemKey]: [...(input[systemKey] ?? []), ...addedOfSystem],
    },
    succeeded(output: AwsOutcome & { Messages?: Message[] }) {
      const messages = output.Messages ?? [];
      if (messages.length === 0) return;
      const deliveries = messages.map(deliveryOf);
      for (const message of messages) {
        remove(message, 'Attributes', addedOfSystem);
        if (remove(message, 'MessageAttributes', added))
          restoreChecksum(message, message.MessageAttributes);
      }
      call.describe(startConsuming(hooks, 'receive', queue, deliveries), output).end();
    },
    failed(error) {
      // That is how a polling loop is stopped.
      if ((error as Error | undefined)?.name === 'AbortError') return;
      call.tracedBy(call.startOperation(startUs)).failed(error);
    },
  };
}

function deliveryOf({ MessageId, Attributes, MessageAttributes }: Message): Delivery {
  const headers = headersIn(MessageAttributes);
  const isFirstAttempt = !(Number(Attributes?.ApproximateReceiveCount) > 1);
  const stamp = headers[QUEUED_AT_HEADER] ?? Attributes?.SentTimestamp;
  return { headers, id: MessageId, queuedAtMs: isFirstAttempt ? timestampOf(stamp) : undefined };
}

/** Takes out what only we asked for. Returns whether there was any. */
function remove(
  message: Message,
  key: 'Attributes' | 'MessageAttributes',
  names: string[],
): boolean {
  const all = Object.entries(message[key] ?? {});
  const kept = all.filter(([name]) => !names.includes(name));
  if (kept.length === all.length) return false;
  if (kept.length === 0) delete message[key];
  else message[key] = Object.fromEntries(kept);
  return true;
}
