import type { BlocksAnswer } from '../../analysis/blocks/blocking-functions';
import { clipped } from '../../analysis/format';
import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { getJson, notTheApi } from '../remote/api';
import { checkService } from '../remote/services';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { blockLines } from './views/blocking-functions';

const PATH = '/api/blocking-functions';

export type BlocksOptions = ClientOptions & WindowOptions;

/** Resolves to whether there were any. */
export async function runBlocks(
  { server, output, terminal }: Client,
  service: string | undefined,
  options: BlocksOptions,
): Promise<boolean> {
  const answer = await terminal.withProgress(
    () => 'Reading blocks',
    getJson<(BlocksAnswer & { damaged?: true }) | null>(server, PATH, {
      service,
      environment: options.environment,
      ...windowOf(options),
    }),
  );
  if (!Array.isArray(answer?.functions)) throw notTheApi(server, PATH, 'it sent something else');
  if (answer.damaged) terminal.say(DAMAGE_NOTICE);
  if (service && answer.blockCount === 0) await checkService(server, service);
  if (options.json) await output.printJson(answer);
  else if (answer.blockCount > 0) await output.print(blockLines(answer, output));
  else {
    const none = `Found no blocked event loop${service ? ` in ${clipped(service)}` : ''}.`;
    terminal.say([none, ...answer.notes].join(' '));
  }
  return answer.blockCount > 0;
}
