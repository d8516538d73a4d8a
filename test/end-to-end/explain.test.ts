import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Span, StatusCode } from '../../proto/span';
import { plantedTraces } from '../support/planted-workloads';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const START_US = (Date.now() - 3_600_000) * 1000;
const HOSTILE = "\x1b[2Jit's";

let server: Spanline;

const ask = (route: string, parameters: Record<string, any>) =>
  server.api(`/api/${route}?${new URLSearchParams(parameters)}`);

async function run(...words: string[]) {
  const command = new Spanline(['explain', ...words, '--url', server.url(16686)]);
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

/** One in 2,000 is slow and one fails, all before the newest version came out. */
function rareTraces(): Span[] {
  return Array.from({ length: 12_000 }, (_, index) => {
    const [isSlow, fails] = [100, 200].map((at) => index < 10_000 && index % 2000 === at);
    return makeSpan({
      service: 'rare',
      startUs: START_US + index * 1000,
      durationUs: isSlow ? 90_000 : 500 + ((index * 37) % 300),
      statusCode: fails ? StatusCode.error : StatusCode.unset,
      tags: {
        version: index < 11_000 ? 'old' : 'new',
        lock: isSlow,
        tenant: fails ? HOSTILE : 'usual',
      },
    });
  });
}

/** Many run at once, and half of them have many spans. Failures have nothing to do with that. */
function overlappingTraces(): Span[] {
  return Array.from({ length: 1200 }, (_, index) => {
    const startUs = START_US + index * 1000;
    const statusCode = index % 29 === 0 ? StatusCode.error : StatusCode.unset;
    const root = makeSpan({
      service: 'busy',
      startUs,
      durationUs: 300_000,
      statusCode,
      tags: { small: index % 2 === 0 },
    });
    const child = {
      service: 'busy',
      name: 'step',
      traceId: root.traceId,
      parentSpanId: root.spanId,
    };
    const steps = Array.from({ length: index % 2 ? 8 : 0 }, (_, step) =>
      makeSpan({ ...child, startUs: startUs + step * 30_000 }),
    );
    return [root, ...steps];
  }).flat();
}

beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const shop = plantedTraces({
    seed: 1,
    by: 'slow',
    plant: 'value on a child span',
    prevalence: 0.15,
    traceCount: 200,
    startUs: START_US,
  });
  for (const spans of [shop.flat(), rareTraces(), overlappingTraces()]) {
    expect((await postSpans(server, spans)).status).toBe(200);
  }
});

afterAll(cleanUp);

it('finds a cause on another span than the one asked for, with a query that finds its traces', async () => {
  const { causes, sample, extraTime } = await ask('explain', { q: 'service=shop' });
  expect(sample).toMatchObject({ method: 'all', traceCount: 200, cutShort: false });
  expect(extraTime[0]).toMatchObject({ service: 'stock', operation: 'UPDATE stock' });
  const [{ term, query, group, others, examples }] = causes;
  expect(term).toBe('db.shard=7');
  const { traces } = await ask('search', { q: query, limit: 200 });
  expect(traces).toHaveLength(group.count + others.count);
  expect(traces.map(({ traceId }) => traceId)).toEqual(expect.arrayContaining(examples));
});

it('keeps to the time range, the limit and the threshold', async () => {
  const range = { start: START_US, end: START_US + 995_000 };
  const answer = await ask('explain', { q: 'operation="GET /items"', ...range, threshold: '25ms' });
  expect(answer.endpoints).toMatchObject([{ thresholdUs: 25_000 }]);
  expect(answer.sample.endUs).toBeLessThanOrEqual(range.end);
  const { sample } = await ask('explain', { q: 'service=shop', limit: 150 });
  expect(sample).toMatchObject({ method: 'newest', traceCount: 150 });
});

it.each([
  [{ by: 'failing' }, 'tenant="\\u001b[2Jit\'s"'],
  [{ by: 'slow' }, 'lock=true'],
  [{ threshold: 50_000 }, 'lock=true'],
])(
  'explains what is too rare for the sample, and does not blame the old version: %o',
  async (asked, label) => {
    const answer = await ask('explain', { q: 'service=rare', limit: 500, ...asked });
    expect(answer.sample.method).toBe('rare');
    expect(answer.causes).toMatchObject([{ label, group: { count: 5, of: 5 }, related: [] }]);
  },
);

it('does not favour traces of many spans in choosing those to compare with', async () => {
  const { sample, verdict, others } = await ask('explain', {
    q: 'service=busy',
    by: 'failing',
    limit: 300,
  });
  expect([sample.method, verdict]).toEqual(['rare', 'none']);
  expect(others.count).toBeGreaterThan(100);
});

it.each([
  [{ by: 'odd' }, 'by must be slow or failing'],
  [{ limit: 5001 }, 'limit must be from 20 to 5000'],
  [{ threshold: 'soon' }, 'threshold must be a duration'],
  [{ threshold: '1s', by: 'failing' }, 'leave it out'],
  [{ start: 2, end: 1 }, 'end must not be before start'],
  [{ q: 'service=' }, 'expected a value'],
])('refuses %o', async (parameters, words) => {
  const { errors } = await ask('explain', parameters);
  expect(errors).toMatchObject([{ code: 400, msg: expect.stringContaining(words) }]);
});

it('draws paired bars on the terminal, and exits as grep does', async () => {
  const [slow, failing, none, json, bad] = await Promise.all([
    run('service=shop'),
    run('service=rare', '--failing', '--limit', '200'),
    run('service=shop', '--since', '1m'),
    run('service=shop', '--json'),
    run('service=('),
  ]);
  expect([slow, failing, none, json, bad].map(({ code }) => code)).toEqual([0, 0, 1, 0, 2]);
  expect(slow.stdout).toMatch(
    /1\. \d+% of slow traces have db\.shard=7.*\n +slow +█+·* +\d+%.*\n +others +█*·+ +\d+%/,
  );
  expect(failing.stdout).toContain(`spanline search 'service=rare tenant="\\u001b[2Jit'\\''s"'`);
  expect(failing.stdout).not.toContain('\x1b');
  expect(none.stdout).toContain('No trace matches');
  expect(JSON.parse(json.stdout)).toEqual(await ask('explain', { q: 'service=shop' }));
  expect(bad.stderr).toContain('Cannot read the query');
});
