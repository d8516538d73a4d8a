import { Writable } from 'node:stream';
import { pino } from 'pino';
import { expect, it } from 'vitest';
import winston from 'winston';
import type { Tracer } from '../../../client/index';
import { pinoTraceIds, winstonTraceIds } from '../../../client/middleware/index';
import { traced } from './traced';

const LOGGERS: Record<string, (tracer: Tracer, to: Writable) => { info(text: string): unknown }> = {
  pino: (tracer, stream) => pino({ mixin: pinoTraceIds(tracer) }, stream).child({ part: 'a' }),
  winston: (tracer, stream) =>
    winston
      .createLogger({
        format: winston.format.combine(winstonTraceIds(tracer), winston.format.json()),
        transports: [new winston.transports.Stream({ stream })],
      })
      .child({ part: 'a' }),
};

it.each(Object.keys(LOGGERS))("%s logs the active span's ids, and none outside", async (name) => {
  const { tracer } = traced();
  const lines: any[] = [];
  const stream = new Writable({
    write(line, _, done) {
      lines.push(JSON.parse(line));
      done();
    },
  });
  const log = LOGGERS[name](tracer, stream);
  const sampled = tracer.startSpan('a');
  const unsampled = tracer.startSpan('b', { tags: { 'sampling.priority': 0 } });
  for (const span of [sampled, unsampled, undefined]) {
    tracer.scopeManager.activate(span, () => log.info('hello'));
  }
  await expect.poll(() => lines.length).toBe(3);
  expect(lines.map((line) => [line.trace_id, line.span_id, line.trace_flags])).toEqual([
    [sampled.context().toTraceId(), sampled.context().toSpanId(), '01'],
    [unsampled.context().toTraceId(), unsampled.context().toSpanId(), '00'],
    [undefined, undefined, undefined],
  ]);
});

it('passes on a frozen winston entry', () => {
  const { tracer } = traced();
  const entry = Object.freeze({ message: 'hello' });
  expect(tracer.trace('a', () => winstonTraceIds(tracer).transform(entry))).toBe(entry);
});
