import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { startJaeger } from '../support/jaeger';
import type { Ports } from '../support/peer';
import { sampleFiles } from './sample-files';

async function strategy(server: Ports, service: string): Promise<any> {
  const answer: any = await (await fetch(server.url(5778, `/sampling?service=${service}`))).json();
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
  const listed = JSON.parse(readFileSync(path, 'utf8')).service_strategies;
  for (const { service } of [...listed, { service: 'unlisted' }]) {
    expect
      .soft(await strategy(spanline, service), service)
      .toEqual(await strategy(jaeger, service));
  }
});
