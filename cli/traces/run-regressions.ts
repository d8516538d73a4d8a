import { type RegressionsAnswer, UNVERSIONED_NOTE } from '../../analysis/deploys/regression-types';
import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { getJson, notTheApi } from '../remote/api';
import { checkService } from '../remote/services';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { regressionLines } from './views/regressions';

const PATH = '/api/regressions';

export interface RegressionsOptions extends ClientOptions, WindowOptions {
  readonly serviceVersion?: string;
}

/** Resolves to whether there were any. */
export async function runRegressions(
  { server, output, terminal }: Client,
  service: string | undefined,
  options: RegressionsOptions,
): Promise<boolean> {
  const { environment, serviceVersion: version } = options;
  const parameters = { service, version, environment, locate: 'true', ...windowOf(options) };
  const answer = await terminal.withProgress(
    () => 'Comparing versions…',
    getJson<(RegressionsAnswer & { damaged?: true }) | null>(server, PATH, parameters),
  );
  if (!Array.isArray(answer?.regressions)) throw notTheApi(server, PATH, 'it sent something else');
  if (answer.damaged) terminal.say(DAMAGE_NOTICE);
  if (service && answer.deploys.length === 0) await checkService(server, service);
  if (options.json) await output.printJson(answer);
  else if (answer.deploys.length > 0) await output.print(regressionLines(answer, output));
  else {
    const advice = answer.notes.includes(UNVERSIONED_NOTE)
      ? ''
      : '. Look further back with --since';
    const when = options.since === undefined ? `the last day${advice}` : 'that time';
    const none = `Found no deploy, which is a new service.version, in ${when}.`;
    terminal.say([none, ...answer.notes].join(' '));
  }
  return answer.regressions.length > 0;
}
