import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { startJaeger } from '../support/jaeger';
import type { Ports } from '../support/peer';
import { sampleFiles } from './sample-files';

/** In the older spelling, the only one that this version of Jaeger has. */
async function strategy(server: Ports, service: string): Promise<any> {
  const answer: any = await (await fetch(server.url(5778, `/?service=${service}`))).json();
  answer.operationSampling?.perOperationStrategies.sort((a: any, b: any) =>
    a.operation.localeCompare(b.operation),
  );
  return answer;
}

it.for(sampleFiles('sampling'))('serves $name as Jaeger does', async ({ path }) => {
  const [spanline, jaeger] = await Promise.all([
    Spanline.start(['serve', '--data', temporaryFolder(), '--sampling-file', path]),
    startJaeger({ samplingFile: path }),
  ]);
  const file = JSON.parse(readFileSync(path, 'utf8'));
  for (const entry of [
    ...file.service_strategies,
    { ...file.default_strategy, service: 'unlisted' },
  ]) {
    const [ours, theirs] = [
      await strategy(spanline, entry.service),
      await strategy(jaeger, entry.service),
    ];
    // See "A service with no `type` and `param`" in docs/guides/sampling.md.
    if (entry.type === undefined) {
      theirs.probabilisticSampling.samplingRate = file.default_strategy.param;
      theirs.operationSampling.defaultSamplingProbability = file.default_strategy.param;
    }
    expect(ours, entry.service).toEqual(theirs);
  }
});
