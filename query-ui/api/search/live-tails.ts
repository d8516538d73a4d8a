import { setTimeout as sleep } from 'node:timers/promises';
import type { Response } from 'express';
import type { Condition } from '../../../query-language/condition';
import type { TraceReader } from '../../../store/store';
import { StoreBusyError } from '../../../store/store';
import { ApiError } from '../api-error';
import { type StreamLimits, TailStream } from './tail-stream';

export interface TailLimits extends StreamLimits {
  readonly maxTails: number;
  /** For one tail. */
  readonly maxTracesPerPoll: number;
}

export const TAIL_LIMITS: TailLimits = {
  pollMs: 250,
  maxTails: 32,
  maxTracesPerPoll: 1000,
  maxUnreadBytes: 1024 * 1024,
  heartbeatMs: 15_000,
};

/** A span is judged this many polls after it was first seen, when the rest of its trace has mostly come. */
const WAIT_POLLS = 2;

interface Tail {
  readonly where: Condition;
  readonly stream: TailStream;
  /** What it has been told of ends at the first. The others are waiting. */
  readonly positions: string[];
  fail(error: unknown): void;
}

/**
 * Follows the store for every open tail. The collector may be another process, so it polls. One loop
 * serves the tails in turn, so that however many there are, they take one of the store's readers.
 */
export class LiveTails {
  readonly #tails = new Set<Tail>();
  #opening = 0;
  #isPolling = false;

  constructor(private readonly limits: TailLimits) {}

  /** Resolves when the stream has ended. */
  async serve(reader: TraceReader, where: Condition, response: Response): Promise<void> {
    const { maxTails } = this.limits;
    if (this.#tails.size + this.#opening >= maxTails) {
      response.set('Retry-After', '10');
      throw new ApiError(429, `${maxTails} tails are open; close one, or try again later`);
    }
    const stream = new TailStream(response, this.limits);
    this.#opening++;
    const position = await reader
      .position({ signal: stream.signal })
      .finally(() => this.#opening--);
    stream.open();
    if (response.req.method === 'HEAD') return stream.end();
    await new Promise<void>((resolve, fail) => {
      const tail = { where, stream, positions: [position], fail };
      this.#tails.add(tail);
      stream.signal.addEventListener('abort', () => {
        this.#tails.delete(tail);
        resolve();
      });
      if (!this.#isPolling) void this.#keepPolling(reader);
    });
  }

  async #keepPolling(reader: TraceReader): Promise<void> {
    this.#isPolling = true;
    while (this.#tails.size > 0) {
      await sleep(this.limits.pollMs, undefined, { ref: false });
      // Only those that were there before it was asked for: a later one may have a later position.
      const tails = [...this.#tails];
      if (tails.length === 0) break;
      const position = reader.position();
      for (const tail of tails) {
        try {
          await this.#poll(reader, tail, await position);
        } catch (error) {
          const isPassing = error instanceof StoreBusyError || tail.stream.signal.aborted;
          if (!isPassing) tail.fail(error);
        }
      }
    }
    this.#isPolling = false;
  }

  async #poll(
    reader: TraceReader,
    { where, stream, positions }: Tail,
    position: string,
  ): Promise<void> {
    if (positions.push(position) <= WAIT_POLLS + 1) return;
    // Should this poll fail, the next takes up from the same place.
    const [from, [to]] = [positions[0], positions.splice(1, 1)];
    if (from !== to && stream.isBehind) stream.skip('slow-reader');
    else if (from !== to) {
      const request = { where, from, to, limit: this.limits.maxTracesPerPoll };
      const onDamage = (): void => stream.skip('damage');
      const found = await reader.newMatches(request, { signal: stream.signal, onDamage });
      if (found.skipped) stream.skip('too-fast');
      stream.send(found.traces);
    }
    positions[0] = to;
  }
}
