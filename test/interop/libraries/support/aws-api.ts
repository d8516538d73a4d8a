import { createHash } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { mockServer, sendJson } from './mock-server';

/** Keeps the SDK from looking for settings or credentials anywhere else. */
export const AWS_ENV = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
};

const md5 = (data: string | Buffer) => createHash('md5').update(data).digest('hex');

/** By their URLs, which differ for each call of each run. */
const queues = new Map<string, any[]>();

/** As much of S3 and SQS as the apps use. */
export function awsApi(): () => string {
  return mockServer((request, body, response) => {
    const action = String(request.headers['x-amz-target'] ?? '').split('.')[1];
    response.setHeader(action ? 'x-amzn-requestid' : 'x-amz-request-id', 'request-1');
    if (!action) return answerS3(request, response);
    const input = JSON.parse(body);
    try {
      sendJson(response, answerSqs(action, input));
    } catch (error) {
      sendJson(response, { __type: (error as Error).message, message: 'Refused' }, 400);
    }
  });
}

/** An object's text is the names of the headers that are signed. */
function answerS3({ url = '', headers }: IncomingMessage, response: ServerResponse): void {
  const fail = (status: number, code: string) =>
    response.writeHead(status).end(`<Error><Code>${code}</Code><Message>No luck</Message></Error>`);
  if (url.includes('missing')) fail(404, 'NoSuchKey');
  else if (url.includes('flaky') && !headers['amz-sdk-request']?.includes('attempt=3'))
    fail(500, 'InternalError');
  else response.end(/SignedHeaders=\S+/.exec(headers.authorization ?? '')?.[0]);
}

function answerSqs(action: string, input: any): object {
  if (input.QueueUrl?.endsWith('missing')) throw new Error('QueueDoesNotExist');
  const queue = queues.get(input.QueueUrl) ?? [];
  queues.set(input.QueueUrl, queue);
  if (action === 'SendMessage') return enqueue(queue, input);
  if (action === 'SendMessageBatch')
    return {
      Successful: input.Entries.map((entry: any) => ({ Id: entry.Id, ...enqueue(queue, entry) })),
    };
  if (action !== 'ReceiveMessage' || queue.length === 0) return {};
  const system = [...(input.AttributeNames ?? []), ...(input.MessageSystemAttributeNames ?? [])];
  const Messages = queue.splice(0, input.MaxNumberOfMessages ?? 1).map((message) => {
    const MessageAttributes = picked(message.MessageAttributes, input.MessageAttributeNames);
    return {
      ...message,
      Attributes: picked(message.Attributes, system),
      MessageAttributes,
      MD5OfMessageAttributes: checksumOf(MessageAttributes),
    };
  });
  return { Messages };
}

/** Each message seems to have been sent five seconds ago. */
function enqueue(queue: object[], { MessageBody, MessageAttributes }: any): object {
  if (Object.keys(MessageAttributes ?? {}).length > 10) throw new Error('TooManyAttributes');
  if (MessageBody.length >= 256 * 1024 && MessageAttributes) throw new Error('TooLong');
  const Attributes = { SentTimestamp: String(Date.now() - 5000), ApproximateReceiveCount: '1' };
  const [MessageId, digest] = [`m${queue.length}`, md5(MessageBody)];
  queue.push({ MessageId, Body: MessageBody, MD5OfBody: digest, Attributes, MessageAttributes });
  return {
    MessageId,
    MD5OfMessageBody: digest,
    MD5OfMessageAttributes: checksumOf(MessageAttributes),
  };
}

function picked(all: object = {}, names: string[] = []): object | undefined {
  const entries = Object.entries(all).filter(
    ([name]) => names.includes(name) || names.includes('All'),
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** For attributes of the type `String`, shorter than 256 characters. */
function checksumOf(attributes: any): string | undefined {
  if (!attributes) return undefined;
  const field = (text: string) => `\0\0\0${String.fromCharCode(text.length)}${text}`;
  const encoded = Object.keys(attributes)
    .sort()
    .map((name) => `${field(name)}${field('String')}\x01${field(attributes[name].StringValue)}`);
  return md5(Buffer.from(encoded.join(''), 'latin1'));
}
