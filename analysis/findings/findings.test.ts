import { describe, expect, test } from 'vitest';
import { calls, type Extras, type Sketch, sketchedTree } from '../../test/support/sketched-traces';
import { analyze } from '../analyze';

type Tags = NonNullable<Extras['tags']>;

const said = (...sketches: Sketch[]) =>
  analyze(sketchedTree(sketches)).findings.map(({ text }) => text);
const root = (tags: Tags = {}): Sketch => ['r', '', 0, 10, { tags }];
const error = { error: true };

describe('a retry', () => {
  const insert = { 'db.statement': 'INSERT INTO orders VALUES ($1)' };
  const get = { 'url.full': 'http://stock/1' };
  // biome-ignore format: a case on a line
  test.each<[string, boolean, Tags[]]>([
    ['inserts of different orders', false, [100, 101, 102, 103, 104].map((id) => ({ 'order.id': id, error: id === 101 }))],
    ['two different orders', false, [{ 'order.id': 1, error: true }, { 'order.id': 2 }]],
    ['calls to two services', false, [{ 'peer.service': 'billing', error: true }, { 'peer.service': 'stock' }]],
    ['calls to two shards', false, [{ 'net.peer.name': 'shard0', error: true }, { 'net.peer.name': 'shard1' }]],
    ["two of the app's own requests", false, [{ 'refund.request_id': 'a', error: true }, { 'refund.request_id': 'b' }]],
    ['two attempts that the callee gave an id each', true, [{ 'aws.request_id': 'a', error: true }, { 'aws.request_id': 'b' }]],
    ['a loop that does not say what it works on', false, [{}, error, {}, {}]],
    ['a statement that hides its values', false, [{ ...insert, error: true }, insert]],
    ['two first attempts', false, [{ attempt: 1, error: true }, { attempt: 1 }]],
    ['a second call that got a 503', false, [{ ...get, error: true }, { ...get, 'http.status_code': 503 }]],
    ['the same order again, within a loop', true, [{ 'order.id': 1 }, { 'order.id': 2, error: true }, { 'order.id': 2 }, { 'order.id': 3 }]],
    ['a numbered attempt', true, [insert, { ...insert, error: true }, { ...insert, 'retry.count': 1 }, insert]],
    ['one request over two connections', true, [{ ...get, 'http.status_code': 503, 'network.peer.port': 1, error: true }, { ...get, 'http.status_code': 200, 'network.peer.port': 2, cache: 'hit' }]],
  ])('judges %s', (_name, isRetry, attempts) => {
    const siblings = calls('r', 'q', { count: attempts.length, every: 1, lasting: 1 }, (at) => ({ tags: attempts[at] }));
    expect(said(root(), ...siblings)).toEqual([
      `"q" in shop failed${attempts[0]['http.status_code'] ? ': HTTP 503' : ''}. ${isRetry ? 'A retry succeeded.' : 'It did not spread.'}`,
    ]);
  });

  const isRetry = (first: Extras, second: Extras, ...below: Sketch[]) =>
    said(
      root(),
      ['a', 'r', 0, 4, { operation: 'q', tags: error, ...first }],
      ['b', 'r', 5, 9, { operation: 'q', ...second }],
      ...below,
    )
      .join()
      .includes('A retry succeeded.');

  test('is answered by the same operation, if the first call got that far', () => {
    const failed: Sketch = ['x', 'a', 1, 3, { service: 'bank', operation: 'charge', tags: error }];
    const answer = (operation: string): Sketch => ['y', 'b', 6, 8, { service: 'bank', operation }];
    expect(isRetry({}, {}, failed, answer('refund'))).toBe(false);
    expect(isRetry({}, {}, failed, answer('charge'))).toBe(true);
    expect(isRetry({}, {}, answer('charge'))).toBe(true);
  });

  test('logs the same item', () => {
    const logged = (item: string, message: string) => ({ log: { item, message } });
    expect(isRetry(logged('1', 'failed'), logged('2', 'done'))).toBe(false);
    expect(isRetry(logged('1', 'failed'), logged('1', 'done'))).toBe(true);
  });
});

describe('the spread of a failure', () => {
  const through = (rootTags: Tags, clientTags: Tags) =>
    said(
      root(rootTags),
      ['c', 'r', 1, 9, { tags: { 'span.kind': 'client', ...clientTags } }],
      ['s', 'c', 2, 8, { service: 'bank', tags: { 'span.kind': 'server', error: true } }],
    );

  test.each([
    { 'http.status_code': 500 },
    { 'http.response.status_code': 429 },
    { 'rpc.grpc.status_code': 14 },
  ])('passes a client span that has only %j', (tags) => {
    expect(through(error, tags)).toEqual([
      '"s" in bank failed. It spread through 2 spans to the root.',
    ]);
    expect(through({}, tags)).toEqual([
      '"s" in bank failed. It spread through 1 span to "c" in shop.',
    ]);
  });

  test('is denied only if nothing above failed', () => {
    expect(through({}, { 'http.status_code': 200 })).toEqual([
      '"s" in bank failed. It did not spread.',
    ]);
    expect(through(error, {})).toEqual([
      '"r" in shop failed.',
      '"s" in bank failed. Further up, "r" in shop failed too, but the spans do not show a link.',
    ]);
    expect(said(root(), ['o', 'lost', 1, 2, { tags: error }])[0]).toBe(
      '"o" in shop failed. Spans above it are missing, so its effect is unknown.',
    );
  });

  test('is not claimed for one of several failures, nor for one that came too late', () => {
    const alongside = (name: string) =>
      `"${name}" in shop failed. 1 span above it failed too, up to the root.`;
    expect(
      said(root(error), ['a', 'r', 0, 1, { tags: error }], ['b', 'r', 2, 9, { tags: error }]),
    ).toEqual([alongside('b'), alongside('a')]);
    expect(said(root(error), ['a', 'r', 1, 30, { tags: error }])).toEqual([alongside('a')]);
  });

  test('does not call a span whose parent is missing the root', () => {
    expect(said(['o', 'lost', 0, 9, { tags: error }], ['a', 'o', 1, 8, { tags: error }])).toEqual([
      '"a" in shop failed. It spread through 1 span to "o" in shop.',
    ]);
  });
});

describe('many findings', () => {
  const failing = (count: number, extrasOf: (at: number) => Extras) =>
    said(root(), ...calls('r', 'q', { count, every: 0, lasting: 9 }, extrasOf));

  test('lists ten distinct failures, and counts the rest', () => {
    const distinct = (at: number) => ({ operation: `step ${at}`, tags: error });
    expect(failing(5, distinct)).toHaveLength(5);
    expect(failing(13, distinct).slice(9)).toEqual([
      '"step 9" in shop failed. It did not spread.',
      'Not listed: 3 more failures, starting with "step 10" in shop.',
    ]);
  });

  test('gives no failure the message of another', () => {
    const messages = ['bad amount 17', 'bad amount 4', 'rare'];
    expect(failing(3, (at) => ({ tags: { ...error, 'error.message': messages[at] } }))).toEqual([
      '"q" in shop failed 2 times, with messages like: bad amount 17. It did not spread.',
      '"q" in shop failed: rare. It did not spread.',
    ]);
  });

  test('counts the costs that it does not list', () => {
    const loops = [...'abcdef'].flatMap((name, at) => calls('r', name, { from: at * 100 }));
    expect(said(['r', '', 0, 600], ...loops).slice(4)).toEqual([
      'Not listed: 2 more findings of lost time, of up to 90 ms.',
    ]);
  });
});

describe('a remote call', () => {
  const served = (start: number, end: number, tags: Tags = {}) =>
    said(
      ['r', '', 100, 200],
      ['c', 'r', 102, 198, { tags: { 'span.kind': 'client', ...tags } }],
      ['s', 'c', start, end, { service: 'bank', tags: { 'span.kind': 'server' } }],
    );

  test.each([
    [40, 134, 'starts 62 ms before its caller, "c" in shop, so their clocks differ.'],
    [0, 94, 'starts 102 ms before its caller, "c" in shop, so their clocks differ.'],
    [170, 264, 'ends 66 ms after its caller, "c" in shop, so their clocks may differ.'],
  ])('from %i to %i ms is skew, and neither a gap nor a bottleneck', (start, end, words) => {
    expect(served(start, end)).toEqual([expect.stringContaining(`"s" in bank ${words}`)]);
  });

  test('has a gap as far as skew cannot explain it', () => {
    expect(served(170, 196)).toEqual([
      '"c" in shop spends 70 ms (70%) that no child accounts for, before "s". That may be the network, or a queue.',
    ]);
    expect(served(82, 108)).toEqual([
      '"c" in shop spends 70 ms (70%) that no child accounts for. That may be the network, or a queue.',
      expect.stringContaining('clocks differ'),
    ]);
  });

  test('that outlasts a client that gave up is not skew', () => {
    expect(served(150, 240, error).join()).not.toContain('clocks');
  });
});

test('says that spans without a parent ran during a gap', () => {
  expect(said(['r', '', 0, 100], ['a', 'r', 0, 10], ['o', 'lost', 20, 90])[0]).toBe(
    '"r" in shop spends 90 ms (90%) that no child accounts for, after "a". Spans whose parent is missing ran in that time.',
  );
});

test('counts in a bottleneck only the spans that were waited for', () => {
  const beside = calls('r', 'q', { count: 3, every: 0, lasting: 100 });
  expect(said(['r', '', 0, 100], ...beside)).toEqual([
    'Most of the time goes to "q" in shop: 100 ms (100%).',
  ]);
});
