import { expect } from 'vitest';
import { type ExpectedSpan, libraryContract } from './support/contract';
import { factsOf } from './support/outline';
import { delivered, expectOneQueue, QUEUE_TIME } from './support/queue-spans';
import { startRedis } from './support/redis';

const processed = (queue: string, facts = {}): ExpectedSpan[] => [
  [` consumer process ${queue}`, facts],
  '  handled',
];
const secondAttempt = processed('emails', { 'messaging.bullmq.job.attempt': 2 });
const flow = [...delivered('emails'), 'producer send reports', ...processed('reports')];

libraryContract(() => ({
  app: 'bullmq',
  libraries: ['bullmq'],
  imports: { bullmq: 'bullmq', ioredis: 'ioredis' },
  config: startRedis,
  serial: ['a repeating job', 'a listener'],
  otherRoots: ['consumer process emails', 'consumer process reports'],
  expected: {
    add: delivered(
      'emails',
      { 'messaging.system': 'bullmq', 'messaging.message.id': '1' },
      { 'messaging.message.id': '1', 'messaging.bullmq.job.name': 'welcome' },
    ),
    addBulk: [
      ...delivered('emails', { 'messaging.batch.message_count': 2 }),
      ...processed('emails'),
    ],
    'a flow': flow,
    flows: flow,
    'a delay': delivered(
      'emails',
      {},
      { [QUEUE_TIME]: expect.toSatisfy((ms: number) => ms >= 2000 && ms < 20_000) },
    ),
    'a retry': [
      'producer send emails',
      ...secondAttempt,
      ...processed('emails !', { 'exception.message': 'No luck' }),
    ],
    'a job that is put off': [...delivered('emails'), ...secondAttempt],
    "the app's own commands": [
      'client GET',
      'producer send emails',
      ' consumer process emails',
      '  client GET',
      '  handled',
    ],
    'a repeating job': [],
    omitContext: ['producer send emails'],
    'a listener': ['producer send emails', ' client GET', ...processed('emails')],
    'its own telemetry': [],
    'a bad id': ['producer send emails !'],
  },
  check(rowsOf, { spans }) {
    expectOneQueue(rowsOf('add'), 'bullmq/emails');
    const [, retried] = rowsOf('a retry');
    const parent = rowsOf('a flow')[4];
    expect([retried, parent].map(({ span }) => factsOf(span)[QUEUE_TIME])).toEqual([
      undefined,
      undefined,
    ]);
    const ticks = spans.filter((span) => factsOf(span)['messaging.bullmq.job.name'] === 'tick');
    expect(new Set(ticks.map(({ traceId }) => traceId)).size).toBe(2);
  },
}));
