import { expect } from 'vitest';
import type { Span } from '../../../proto/span';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { storedSpans } from '../../support/stored-spans';

export const idsOf = (spans: readonly Span[]) => spans.map(({ spanId }) => spanId).sort();

export const startCollector = (...words: string[]) => Spanline.start(['collector', ...words]);

export function startIngester(data: string, ...words: string[]) {
  return Spanline.start(['ingester', '--data', data, '--queue-redeliver-after', '3s', ...words]);
}

export async function expectStored(ingester: Spanline, count: number): Promise<void> {
  await expect.poll(() => ingester.totals(14270, 'ingester_spans_stored_total')).toEqual([count]);
}

export async function spansIn(data: string): Promise<Span[]> {
  const query = await Spanline.start(['query', '--data', data]);
  return storedSpans(query).finally(() => query.stop());
}

export async function run(...words: string[]) {
  const command = new Spanline(words, { cwd: temporaryFolder() });
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}
