import { expect, it } from 'vitest';
import { httpSink } from '../test/support/sockets';
import { makeSpan } from '../test/support/spans';
import { OtlpDestination } from './otlp-destination';

const answering = (status: number) =>
  httpSink((response) => status !== 200 && Boolean(response.writeHead(status).end()));
const toAll = (sinks: { url: string }[]) =>
  new OtlpDestination(...sinks.map(({ url }) => new URL(url)));

it('spreads batches evenly', async () => {
  const sinks = await Promise.all([200, 200, 200].map(answering));
  const destination = toAll(sinks);
  for (let batch = 0; batch < 9; batch++) await destination.pack([makeSpan()]).send();
  expect(sinks.map(({ spans }) => spans.length)).toEqual([3, 3, 3]);
});

it.each([
  [[503, 200], { type: 'answered', refusedSpans: 0 }, [1, 1]],
  [[404, 200], { type: 'answered', refusedSpans: 0 }, [1, 1]],
  [[400, 200], { type: 'answered', refusedSpans: 1 }, [1, 0]],
  [[404, 500], { type: 'answered', refusedSpans: 1 }, [1, 1]],
  [[503, 404], { type: 'retry' }, [1, 1]],
])('fails over between endpoints that answer %j', async (statuses, outcome, requests) => {
  const sinks = await Promise.all(statuses.map(answering));
  expect(await toAll(sinks).pack([makeSpan()]).send()).toMatchObject(outcome);
  expect(sinks.map((sink) => sink.requests.length)).toEqual(requests);
});

it('takes an endpoint back once it answers again', async () => {
  let isAway = true;
  const sinks = [
    await httpSink((response) => isAway && Boolean(response.destroy())),
    await answering(200),
  ];
  const destination = toAll(sinks);
  await destination.pack([makeSpan()]).send();
  isAway = false;
  await expect
    .poll(() =>
      destination
        .pack([makeSpan()])
        .send()
        .then(() => sinks[0].spans.length),
    )
    .toBeGreaterThan(0);
});

it('halves a batch that is too large, down to the one span that is', async () => {
  const sink = await httpSink(
    (response, body) => body.length > 5000 && Boolean(response.writeHead(413).end()),
  );
  const spans = Array.from({ length: 100 }, (_, at) =>
    makeSpan({ name: 'x'.repeat(at === 37 ? 9000 : 100) }),
  );
  expect(await toAll([sink]).pack(spans).send()).toMatchObject({
    type: 'answered',
    refusedSpans: 1,
  });
  expect(sink.spans).toHaveLength(99);
});
