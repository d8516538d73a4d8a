import type { Response } from 'express';
import { type AdjusterSettings, adjust } from '../../analysis/adjusters';
import type { Span } from '../../proto/span';
import type { TraceSearch } from '../../query-language/evaluate';
import type { Operation, TraceReader } from '../../store/store';
import { ApiError } from './api-error';

export interface QuerySettings extends AdjusterSettings {
  readonly timeoutMs: number;
  /** In one answer. */
  readonly maxSpans: number;
  readonly maxNames: number;
}

export interface Names<Item> {
  readonly items: Item[];
  /** What to tell the caller, if there are more. */
  readonly notice: string | undefined;
}

export type SourceFor = (response: Response) => TraceSource;

/** Makes a source for each request. Its reads end when the caller leaves, or its time runs out. */
export function sourcesOf(reader: TraceReader, currentSettings: () => QuerySettings): SourceFor {
  return (response) => {
    const settings = currentSettings();
    const controller = new AbortController();
    const late = (): void =>
      controller.abort(
        new ApiError(
          504,
          `the query took more than ${settings.timeoutMs} ms; narrow it, or raise --query-timeout`,
        ),
      );
    const timer = setTimeout(late, settings.timeoutMs);
    response.on('close', () => {
      clearTimeout(timer);
      if (!response.writableFinished) controller.abort(new ApiError(499, 'the caller has left'));
    });
    return new TraceSource(reader, settings, controller.signal);
  };
}

/** Traces as every route shows them: within the limits, and adjusted unless they are asked for raw. */
export class TraceSource {
  constructor(
    readonly reader: TraceReader,
    readonly settings: QuerySettings,
    readonly signal: AbortSignal,
  ) {}

  async services(): Promise<Names<string>> {
    return this.#names(
      await this.reader.services({ signal: this.signal, limit: this.settings.maxNames + 1 }),
    );
  }

  async operations(service: string): Promise<Names<Operation>> {
    return this.#names(
      await this.reader.operations(service, {
        signal: this.signal,
        limit: this.settings.maxNames + 1,
      }),
    );
  }

  /** For each id its spans in order of start; none for an unknown one. */
  async byIds(traceIds: readonly string[], raw: boolean): Promise<Span[][]> {
    const traces = await this.reader.traces(traceIds, {
      signal: this.signal,
      limit: this.settings.maxSpans,
    });
    return traces.map((spans) => (raw ? spans.sort(byStart) : adjust(spans, this.settings)));
  }

  /** The store picks by the matching span's start. A list shows the trace's, so it goes by that. */
  async search(search: TraceSearch, raw: boolean): Promise<Span[][]> {
    const traces = await this.byIds(await this.reader.search(search, { signal: this.signal }), raw);
    return traces.filter((spans) => spans.length > 0).sort((a, b) => byStart(b[0], a[0]));
  }

  #names<Item>(found: Item[]): Names<Item> {
    const { maxNames } = this.settings;
    const notice =
      found.length > maxNames
        ? `only the first ${maxNames} are listed; raise --max-answer-names`
        : undefined;
    return { items: found.slice(0, maxNames), notice };
  }
}

function byStart(a: Span, b: Span): number {
  return Number(a.startTimeNs - b.startTimeNs);
}
