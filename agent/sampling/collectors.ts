import * as http from 'node:http';
import * as https from 'node:https';
import { parseJson } from '../../proto/json/parse-json';
import { requestWhole } from '../../service/http-request';
import type { Answer } from './answer-cache';

const TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;
/** How a back end that takes only spans answers a GET of another path. */
const NO_SUCH_ROUTE = new Set([404, 405, 501]);

export class NoSuchRoute extends Error {}

/** Puts a question to one collector after another, starting with the one that answered last. */
export class Collectors {
  readonly #plain = new http.Agent({ keepAlive: true });
  readonly #secure = new https.Agent({ keepAlive: true });
  #inOrder: readonly URL[];
  #isAborted = false;

  constructor(baseUrls: readonly URL[]) {
    this.#inOrder = baseUrls;
  }

  /** Rejects with `NoSuchRoute` only if that is what every collector says. */
  async ask<Value>(
    route: string,
    service: string,
    read: (json: unknown) => Value,
  ): Promise<Answer<Value>> {
    let fault: Error = new NoSuchRoute(
      `it has no /api/${route}. Give the agent its own --sampling-file`,
    );
    for (const base of this.#inOrder) {
      if (this.#isAborted) throw new Error('the agent is stopping');
      const url = new URL(base);
      url.pathname = `${base.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/api/${route}`;
      url.searchParams.set('service', service);
      try {
        const body = await this.#get(url);
        if (!body) continue;
        const value = read(parseJson(body));
        this.#inOrder = [base, ...this.#inOrder.filter((other) => other !== base)];
        return { value, sizeBytes: body.length };
      } catch (error) {
        const { message, code } = error as NodeJS.ErrnoException;
        // The origin alone: the rest of the URL may hold a password or a key.
        fault = new Error(`${base.origin}: ${message || code}`);
      }
    }
    throw fault;
  }

  abort(): void {
    this.#isAborted = true;
    this.#plain.destroy();
    this.#secure.destroy();
  }

  /** Undefined if there is no such route. */
  async #get(url: URL): Promise<Buffer | undefined> {
    const { status, body } = await requestWhole(url, {
      agent: url.protocol === 'https:' ? this.#secure : this.#plain,
      signal: AbortSignal.timeout(TIMEOUT_MS),
      maxBytes: MAX_ANSWER_BYTES,
    });
    if (NO_SUCH_ROUTE.has(status)) return undefined;
    if (status !== 200) throw new Error(`it answered HTTP ${status}`);
    return body;
  }
}
