import { trace } from '@opentelemetry/api';
import fc from 'fast-check';
import * as opentracing from 'opentracing';
import { describe, expect, it } from 'vitest';
import { udpSink } from '../../test/support/sockets';
import { pairsOf, recordingTracer, watchedTracer } from '../../test/support/tracers';
import type { Span } from './span';

const NOTHING = {
  attributeCountLimit: 0,
  eventCountLimit: 0,
  linkCountLimit: 0,
  attributePerEventCountLimit: 0,
  attributePerLinkCountLimit: 0,
  attributeValueLengthLimit: 0,
};

const numbered = (count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`key ${index}`, index]));
const warningOf = (span: Span) => pairsOf(span.tags)['spanline.warning'];
const logsOf = (span: Span) => span.logs.map(({ fields }) => pairsOf(fields));

function failedSpan(work: (span: Span) => void, spanLimits = {}, error = new Error('boom')): Span {
  const { tracer, spans } = recordingTracer({}, { spanLimits });
  expect(() =>
    tracer.trace('job', (span) => {
      work(span);
      throw error;
    }),
  ).toThrow(error);
  return spans[0];
}

describe('limits', () => {
  it('give a repeated key one slot, with its last value', () => {
    const span = failedSpan((job) => {
      for (let turn = 0; turn < 2000; turn++) job.setTag('progress', turn);
    });
    expect(span.tags.slice(4)).toEqual(['progress', 1999, 'error', true]);
    expect(logsOf(span)).toMatchObject([{ message: 'boom' }]);
  });

  it('let neither the flag nor a message in the error tag replace the other', () => {
    const span = recordingTracer().tracer.startSpan('job');
    for (const value of [true, 'first', 'true', 'last', true]) span.setTag('error', value);
    expect(span.tags.slice(4)).toEqual(['error', true, 'error', 'last']);
    expect(span.setTag('error', false).tags.slice(4, 6)).toEqual(['error', false]);
  });

  it('keep the failure, the kind and changes of value when tags and logs are full', () => {
    const span = failedSpan((job) => {
      job.addTags(numbered(1030)).setTag('key 0', 'new').setTag('span.kind', 'consumer');
      for (let turn = 0; turn < 1030; turn++) job.log({ message: 'no failure', error: null });
    });
    const tags = pairsOf(span.tags);
    expect(tags).toMatchObject({ error: true, 'key 0': 'new', 'span.kind': 'consumer' });
    expect(logsOf(span).slice(1024)).toMatchObject([{ 'error.kind': 'Error', message: 'boom' }]);
    expect(warningOf(span)).toBe("The tracer's span limits dropped 6 tags, 6 logs.");
  });

  it('keep the first and the last of any number of failures past the limit', () => {
    const logErrors = (job: Span) => {
      for (let turn = 0; turn < 50; turn++) job.log({ level: 'error', message: `try ${turn}` });
    };
    const span = failedSpan(logErrors, { eventCountLimit: 1 });
    expect(logsOf(span).map(({ message }) => message)).toEqual(['try 0', 'try 1', 'boom']);
    expect(warningOf(span)).toMatch(/dropped 48 logs\./);
  });

  it('keep the message of a log that has too many fields, and count the rest', () => {
    const span = recordingTracer().tracer.startSpan('job');
    span.log({ ...numbered(1030), event: 'error', message: 'boom' }).finish();
    expect(logsOf(span)).toMatchObject([{ event: 'error', message: 'boom' }]);
    expect(warningOf(span)).toMatch(/dropped 6 fields\./);
  });

  it("keep OpenTelemetry's status and exception even when they are all zero", () => {
    const { tracer, spans } = recordingTracer({}, { spanLimits: NOTHING });
    tracer.register();
    const span = trace.getTracer('library').startSpan('job', { kind: 2, attributes: { a: 1 } });
    span.addEvent('started').addLink({ context: span.spanContext() });
    span.recordException(new RangeError('too far'));
    span.setStatus({ code: 2, message: 'gave up' }).end();
    expect(pairsOf(spans[0].tags)).toMatchObject({
      'span.kind': 'client',
      'otel.scope.name': 'library',
      'otel.status_code': 'ERROR',
      'otel.status_description': 'gave up',
      'spanline.warning': "The tracer's span limits dropped 1 tag, 1 log, 1 reference, 1 field.",
    });
    expect(logsOf(spans[0])).toEqual([
      { event: 'exception', 'exception.type': 'RangeError', 'exception.message': 'too far' },
    ]);
  });

  it('count the references that they drop, and find the parent among those too', () => {
    const { tracer } = recordingTracer();
    const [earlier, parent] = [tracer.startSpan('earlier'), tracer.startSpan('parent')];
    const references = Array.from({ length: 1100 }, () => opentracing.followsFrom(earlier));
    references.push(opentracing.childOf(parent));
    const span = tracer.startSpan('batch', { references });
    span.finish();
    expect(span.references).toHaveLength(1024);
    expect(span.context().parentIdStr).toBe(parent.context().toSpanId());
    expect(warningOf(span)).toMatch(/dropped 77 references\./);
  });

  it('cut text by characters, bytes, and each text of a list, but no name of an event', () => {
    const { tracer } = recordingTracer({}, { spanLimits: { attributeValueLengthLimit: 2 } });
    const span = tracer.startSpan('job', { tags: { text: '😀😀😀', bytes: Buffer.alloc(3) } });
    span.setAttributes({ list: ['abc', 'd'], number: 12345 }).addEvent('named', { text: 'abc' });
    expect(pairsOf(span.tags)).toMatchObject({
      'sampler.type': 'const',
      text: '😀😀',
      bytes: new Uint8Array(2),
      list: ['ab', 'd'],
      number: 12345,
    });
    expect(logsOf(span)).toEqual([{ event: 'named', text: 'ab' }]);
  });

  it.each([-1, 1.5, 'many'])('cannot be %s', (limit) => {
    const spanLimits = { linkCountLimit: limit as number };
    expect(() => recordingTracer({}, { spanLimits })).toThrow(/linkCountLimit must be a whole/);
  });
});

it('sends a failure and its message, whatever else has to go for the span to fit', async () => {
  const sink = await udpSink();
  const message = 'The card was declined, and this says at some length why that was. '.repeat(2);
  const sizes = fc.record({
    maxPacketSize: fc.integer({ min: 1400, max: 9000 }),
    count: fc.integer({ min: 0, max: 300 }),
    length: fc.integer({ min: 0, max: 300 }),
  });
  await fc.assert(
    fc.asyncProperty(sizes, async ({ maxPacketSize, count, length }) => {
      const reporter = { agentHost: '127.0.0.1', agentPort: sink.port, maxPacketSize };
      const { tracer } = watchedTracer({ reporter });
      const span = tracer.startSpan('job', { tags: numbered(count) });
      for (let turn = 0; turn < count; turn++) span.log({ text: 'x'.repeat(length) });
      span.recordException(new Error(message));
      span.setStatus({ code: 2, message }).setTag('span.kind', 'server').end();
      await tracer.close();
      await expect.poll(() => sink.spans.length, { interval: 1 }).toBe(1);
      const [sent] = sink.spans.splice(0);
      expect(sent).toMatchObject({ statusCode: 2, statusMessage: message, kind: 2 });
      expect(sent.events.at(-1)?.attributes[1].value).toBe(message);
    }),
    { numRuns: 20 },
  );
});

describe('causes', () => {
  const inner = new TypeError('inner', { cause: { code: 7 } });
  const outer = new Error('outer', { cause: inner });
  const text = `${outer.stack}\nCaused by: ${inner.stack}\nCaused by: {"code":7}`;

  it('follow an error wherever it is recorded', () => {
    const record = (job: Span) => {
      job.setTag('last', outer).setTag('nested', { outer });
      job.log({ 'error.object': outer }).log(outer).recordException(outer);
    };
    const span = failedSpan(record, {}, outer);
    expect(pairsOf(span.tags)).toMatchObject({
      last: text,
      nested: '{"outer":"Error: outer\\nCaused by: TypeError: inner\\nCaused by: [object]"}',
    });
    expect(span.logs.map(({ fields }) => fields.at(-1))).toEqual([text, text, text, text]);
  });

  it('give an AggregateError that has no message the first of theirs', () => {
    const error = new AggregateError([new Error('IPv6 refused'), new Error('IPv4 refused')]);
    expect(logsOf(failedSpan(() => {}, {}, error))).toMatchObject([
      { message: 'IPv6 refused', stack: expect.stringMatching(/by: Error: IPv4 refused/) },
    ]);
  });

  it('end at a cycle, at the 16th, and at one that cannot be read', () => {
    const loop = new Error('loop');
    loop.cause = new Error('back', { cause: loop });
    const holder = new Error('holder');
    holder.cause = { holder };
    const many = new AggregateError(Array.from({ length: 1000 }, () => new Error('one')));
    const closed = Object.defineProperty(new Error('closed'), 'cause', {
      get: () => JSON.parse(''),
    });
    const span = recordingTracer().tracer.startSpan('job');
    const tags = pairsOf(span.addTags({ loop, holder, many, closed }).tags) as any;
    expect(tags.loop.match(/Caused by/g)).toHaveLength(1);
    expect(tags.holder).toMatch(/Caused by: {"holder":"Error: holder/);
    expect(tags.many.match(/Caused by/g)).toHaveLength(16);
    expect(tags.many).toMatch(/More causes are left out\.$/);
    expect(tags.closed).toBe(closed.stack);
  });
});

it('records a message that was assigned after the stack was taken', () => {
  const error = new Error('first');
  const { stack } = error;
  error.message = 'with context';
  const span = recordingTracer().tracer.startSpan('job').setTag('failure', error);
  expect(pairsOf(span.tags).failure).toBe(`Error: with context\n${stack}`);
});
