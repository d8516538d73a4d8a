import { afterAll, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';

afterAll(cleanUp);

it('leaks no listener when a request waits for a reader many times', async () => {
  const server = await Spanline.start(['serve']);
  const spans = Array.from({ length: 2000 }, (_, at) =>
    makeSpan({
      traceId: (at + 1).toString(16).padStart(32, '0'),
      startUs: (Date.now() - 10_000) * 1000,
      durationUs: 1000 + ((at * 7919) % 90_000),
    }),
  );
  await postSpans(server, spans);
  // Explain reads its sample in many small steps, and the searches keep the readers busy.
  let isExplained = false;
  const searches = Array.from({ length: 12 }, async () => {
    while (!isExplained) await server.api('/api/search?query=trace.spans>5');
  });
  const { status } = await fetch(server.url(16686, '/api/explain?query='));
  isExplained = true;
  await Promise.all(searches);
  await server.stop();
  expect(status).toBe(200);
  expect(server.stderr).not.toContain('MaxListenersExceededWarning');
});
