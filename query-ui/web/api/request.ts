import { withBase } from '../navigation/base';
import { addressOf, type Changes } from '../navigation/history';

interface Refusal {
  readonly msg?: string;
  /** Of a syntax error in a query. */
  readonly position?: number;
}

export class RequestFailure extends Error {
  /** @param status the HTTP status, or 0 when no answer came */
  constructor(
    readonly status: number,
    message: string,
    readonly position?: number,
  ) {
    super(message);
  }
}

/** @param route what follows `/api/` */
export function apiUrl(route: string, parameters?: Changes): string {
  return withBase(addressOf(`/api/${route}`, parameters));
}

export function getJson<Answer>(
  route: string,
  parameters: Changes,
  signal: AbortSignal,
): Promise<Answer> {
  return requestJson(apiUrl(route, parameters), { signal });
}

/** Every request of the app goes through here. It fails only with a `RequestFailure`. */
export async function requestJson<Answer>(url: string, init: RequestInit): Promise<Answer> {
  const response = await fetch(url, init).catch(() => {
    throw new RequestFailure(0, 'The server did not answer. Check that Spanline is running.');
  });
  // A proxy in between may answer with something other than JSON.
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer) return answer;
  const { msg, position }: Refusal = answer?.errors?.[0] ?? {};
  throw new RequestFailure(
    response.status,
    msg ?? `The server's answer (HTTP ${response.status}) was unreadable.`,
    position,
  );
}
