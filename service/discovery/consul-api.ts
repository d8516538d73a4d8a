import { type HttpResponse, sendRequest } from '../http/request';

const MAX_ANSWER_BYTES = 16 * 1024 * 1024;
const MAX_QUOTED = 200;

export interface Consul {
  /** The base of its HTTP API. */
  readonly address: URL;
  readonly token: string | undefined;
}

interface RequestOptions {
  readonly method?: 'PUT';
  readonly body?: string;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

/**
 * Rejects, with what to check, unless the answer is 200.
 *
 * @param path what follows `/v1/`, with its query
 */
export async function requestConsul(
  { address, token }: Consul,
  path: string,
  { timeoutMs, ...options }: RequestOptions,
): Promise<HttpResponse> {
  const url = new URL(`${address.pathname.replace(/\/*$/, '')}/v1/${path}`, address);
  const name = `Consul at ${address.origin}`;
  const deadline = AbortSignal.timeout(timeoutMs);
  const answer = await sendRequest(url, {
    ...options,
    headers: token ? { 'X-Consul-Token': token } : {},
    agent: false,
    deadline,
    maxBytes: MAX_ANSWER_BYTES,
  }).catch(({ message, code }: NodeJS.ErrnoException) => {
    const why = deadline.aborted ? 'it timed out' : message || code;
    throw new Error(`${name} gave no answer: ${why}. Check consul.address`);
  });
  if (answer.status === 200) return answer;
  const said = answer.body.toString();
  const quoted = (token ? said.replaceAll(token, '********') : said).slice(0, MAX_QUOTED).trim();
  const advice = answer.status === 401 || answer.status === 403 ? '. Check consul.token' : '';
  throw new Error(`${name} answered HTTP ${answer.status} ${JSON.stringify(quoted)}${advice}`);
}
