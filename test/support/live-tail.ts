import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import type { TraceSummary } from '../../query-language/trace-summary';

/** Resolves once the server is following. What it sends then is added to the lists. */
export async function openTail(url: string) {
  const [response] = (await once(get(url), 'response')) as [IncomingMessage];
  const tail = { response, traces: [] as TraceSummary[], skips: [] as unknown[], comments: 0 };
  let isSkip = false;
  const lines = createInterface({ input: response }).on('error', () => {});
  lines.on('line', (line) => {
    if (line.startsWith(':')) tail.comments++;
    if (line.startsWith('data: '))
      (isSkip ? tail.skips : tail.traces).push(JSON.parse(line.slice(6)));
    isSkip = line === 'event: skipped';
  });
  return tail;
}
