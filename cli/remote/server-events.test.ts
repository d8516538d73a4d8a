import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { serverEvents } from './server-events';

async function eventsOf(text: string, chunkBytes: number) {
  const bytes = Buffer.from(text);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunkBytes)
    chunks.push(bytes.subarray(at, at + chunkBytes));
  const events = [];
  for await (const event of serverEvents(Readable.from(chunks))) events.push(event);
  return events;
}

test('passes over comments, other fields and an event that is cut off', async () => {
  expect(await eventsOf(': hello\n\nretry: 5\n\nid: 1\ndata:a\n\ndata: b\n', 99)).toEqual([
    { name: 'message', data: 'a' },
  ]);
});

test('reads the same events however lines end and chunks fall', async () => {
  const line = fc.string({ unit: 'grapheme', maxLength: 5 });
  const events = fc.array(
    fc.tuple(fc.constantFrom('', 'skipped'), fc.array(line, { minLength: 1, maxLength: 3 })),
    { maxLength: 4 },
  );
  await fc.assert(
    fc.asyncProperty(
      events,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.integer({ min: 1, max: 9 }),
      async (sent, end, size) => {
        const lines = sent.flatMap(([name, data]) => [
          ...(name ? [`event: ${name}`] : []),
          ...data.map((each) => `data: ${each}`),
          '',
        ]);
        expect(await eventsOf(lines.map((each) => each + end).join(''), size)).toEqual(
          sent.map(([name, data]) => ({ name: name || 'message', data: data.join('\n') })),
        );
      },
    ),
  );
});

test('refuses an event without end', async () => {
  await expect(eventsOf('x'.repeat(17 * 2 ** 20), 2 ** 20)).rejects.toThrow('over 16 MB');
});
