import type { ExplainAnswer } from '../../analysis/query-api/answers';
import { getJson, notTheApi } from '../remote/api';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { explanationLines } from './views/explanation';

const PATH = '/api/explain';

export interface ExplainOptions extends ClientOptions, WindowOptions {
  readonly failing?: boolean;
  /** In microseconds. */
  readonly threshold?: number;
  readonly limit?: number;
}

/** Resolves to whether a cause was found. */
export async function runExplain(
  { server, output, terminal }: Client,
  query: string,
  options: ExplainOptions,
): Promise<boolean> {
  const { failing, threshold, limit, json } = options;
  const parameters = {
    q: query,
    environment: options.environment,
    by: failing ? 'failing' : 'slow',
    threshold,
    limit,
    ...windowOf(options),
  };
  const answer = await terminal.withProgress(
    () => 'Comparing traces…',
    getJson<ExplainAnswer | null>(server, PATH, parameters),
  );
  if (!Array.isArray(answer?.causes)) throw notTheApi(server, PATH, 'it sent something else');
  if (json) await output.printJson(answer);
  else await output.print(explanationLines(answer, output.width, output.paint));
  return answer.verdict === 'found';
}
