import type { HttpResponse } from '../../../service/http/request';

/** Long enough for a busy collector, since taking it for down splits the traces that wait there. */
const HELLO_TIMEOUT_MS = 3000;
/** Under the ten seconds for which agents and most SDKs wait. */
const SPANS_TIMEOUT_MS = 8000;
const TIMER_SLACK_MS = 500;
const PAUSE_WHILE_UP_MS = 1000;
const PAUSE_WHILE_DOWN_MS = 250;
/** No collector restarts so often. */
const NEW_IDS_OF_A_BALANCER = 3;
const STABLE_CHECKS = 10;

/**
 * One address, and which collector answers there. Only the hello says whether it is up, and never
 * the result of a batch, so all collectors come to the same view whatever their traffic.
 */
export class Peer {
  /** Undefined while it is down. */
  id: string | undefined;
  /** Why it is down. */
  lastError: string | undefined;
  #checking: Promise<void> | undefined;
  #dueAtMs = 0;
  #newIds = 0;
  #checksSinceNewId = 0;
  /** Each gives up on a batch that is under way. */
  readonly #sends = new Set<(error: Error) => void>();

  constructor(
    readonly client: PeerClient,
    private readonly onChange: () => void,
  ) {}

  get isDue(): boolean {
    return performance.now() >= this.#dueAtMs;
  }

  get isBeingChecked(): boolean {
    return this.#checking !== undefined;
  }

  get looksLikeLoadBalancer(): boolean {
    return this.#newIds >= NEW_IDS_OF_A_BALANCER;
  }

  /** Asks who is there. It never rejects. */
  check(): Promise<void> {
    this.#checking ??= this.#hello()
      .then(
        (id) => this.#record(id, undefined),
        ({ message }: Error) => this.#record(undefined, message),
      )
      .finally(() => {
        this.#checking = undefined;
      });
    return this.#checking;
  }

  /** Rejects if there is no answer, and as soon as the peer is found to be down. */
  send(body: Buffer): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.#sends.add(reject);
      this.client
        .post(SPANS_ROUTE, body, SPANS_TIMEOUT_MS)
        .then(resolve, reject)
        .finally(() => this.#sends.delete(reject));
    });
  }

  async #hello(): Promise<string> {
    const startMs = performance.now();
    const ask = (): Promise<Answer> => this.client.post(HELLO_ROUTE, undefined, HELLO_TIMEOUT_MS);
    const { status, body, meaning } = await ask().catch((error: Error) => {
      // Early, an idle connection may have been closed. Late, it is this process that was stalled.
      const isTimeout = Math.abs(performance.now() - startMs - HELLO_TIMEOUT_MS) < TIMER_SLACK_MS;
      if (this.id && !isTimeout) return ask();
      throw error;
    });
    if (status === 503) throw new Error('it is starting, stopping or unable to store');
    if (status !== 200) throw new Error(`it answered ${meaning}`);
    const id = body.toString('latin1', 0, 33);
    if (!/^[0-9a-f]{32}$/.test(id)) throw new Error('it is not a Spanline collector');
    return id;
  }

  #record(id: string | undefined, lastError: string | undefined): void {
    this.#dueAtMs = performance.now() + (id ? PAUSE_WHILE_UP_MS : PAUSE_WHILE_DOWN_MS);
    if (id && this.id && id !== this.id) {
      this.#newIds++;
      this.#checksSinceNewId = 0;
    } else if (++this.#checksSinceNewId > STABLE_CHECKS) this.#newIds = 0;
    const hasChanged = id !== this.id;
    this.id = id;
    this.lastError = lastError;
    if (hasChanged) this.onChange();
    if (!id) for (const abort of this.#sends) abort(new Error(lastError));
  }
}

/** A POST with no body. A collector that can take spans answers with its id, of 32 hex digits. */
export const HELLO_ROUTE = '/peers/hello';
/** As OTLP's route, for spans that are to stay with the collector that gets them. */
export const SPANS_ROUTE = '/peers/spans';

/** The way to one address in `--tail-peers`. */
export interface PeerClient {
  /** For messages. */
  readonly name: string;
  /** One with a higher number is only a fallback. */
  readonly rank: number;
  /** Rejects if there is no answer, with a message for the operator. */
  post(route: string, body: Buffer | undefined, timeoutMs: number): Promise<Answer>;
}

export interface Answer extends Pick<HttpResponse, 'status' | 'body'> {
  /** The status in words, with what an operator can do about it. */
  readonly meaning: string;
}
