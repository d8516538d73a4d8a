import { contentOf, spanCountOf } from '../../collector/queue/message';
import { connectToAny } from '../../collector/queue/nats/connect';
import { reasonOf, sessionOf } from '../../collector/queue/nats/session';
import { Code, hasCode, namesOf } from '../../collector/queue/nats/streams';
import { type SetAside, SetAsideStream } from '../../collector/queue/set-aside';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { StartupError } from '../../service/startup-error';
import { asPlainText } from '../../service/text/plain-text';
import { readEntries } from '../settings/command';
import { type Entries, optionsOf } from '../settings/entries';
import { requireQueue } from '../settings/schema/queue';
import { natsAccessOf } from './open-queue';
import type { Action } from './set-aside-command';

export async function runSetAside(
  action: Action,
  which: number | 'all',
  flags: Entries,
): Promise<void> {
  const options = optionsOf(await readEntries(flags));
  requireQueue(options);
  const names = namesOf(options.queueStream);
  const explain = (error: unknown): never => {
    if (error instanceof StartupError) throw error;
    throw new StartupError(
      hasCode(error, Code.streamNotFound)
        ? `There is no stream "${names.aside.stream}". An ingester makes it: is --queue-stream right?`
        : `The queue cannot be used: ${reasonOf(error)}.`,
    );
  };
  const connection = await connectToAny(await natsAccessOf(options)).catch(explain);
  try {
    await act(new SetAsideStream(await sessionOf(connection), names), action, which).catch(explain);
  } finally {
    await connection.close();
  }
}

async function act(stream: SetAsideStream, action: Action, which: number | 'all'): Promise<void> {
  let count = 0;
  for await (const entry of which === 'all' ? stream.all() : [await stream.get(which)]) {
    if (!entry) throw new StartupError(`No message ${which} is set aside.`);
    if (action === 'list') console.log(lineOf(entry));
    else if (action === 'show') await show(entry);
    else {
      await (action === 'put-back' ? stream.putBack(entry) : stream.delete(entry));
      console.log(`Message ${entry.number} is ${action === 'put-back' ? 'put back' : 'deleted'}.`);
    }
    count++;
  }
  if (count === 0) console.error('No message is set aside.');
}

function lineOf({ number, time, cause, reason, message }: SetAside): string {
  const size = `spans=${spanCountOf(message)} bytes=${message.body.length}`;
  return asPlainText([number, time, cause, size, reason].join('  '));
}

async function show({ message }: SetAside): Promise<void> {
  const content = await contentOf(message).catch(() => undefined);
  if (content) console.log(asPlainText(JSON.stringify(toOtlpJson(content.spans))));
  else if (!process.stdout.isTTY) process.stdout.write(message.body);
  else throw new StartupError('It cannot be decoded. For its bytes, send the output to a file.');
}
