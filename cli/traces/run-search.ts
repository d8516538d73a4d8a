import { clipped, formatCount } from '../../analysis/format';
import { levelHintFor } from '../../analysis/logs';
import { MAX_PAGE_TRACES, type SearchAnswer } from '../../analysis/query-api/answers';
import { syntaxHintFor } from '../../query-language/hints';
import { type TraceSummary, unverifiedNotes } from '../../query-language/trace-summary';
import { asPlainText } from '../../service/plain-text';
import { getJson, notTheApi } from '../remote/api';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { requoted } from './query-words';
import { TraceTable } from './views/trace-table';

const PATH = '/api/search';

export interface SearchOptions extends ClientOptions, WindowOptions {
  readonly limit: number;
  readonly sort: string;
}

/** Rows are printed as their pages come, so an interrupted scan still shows what it found. */
export async function runSearch(
  { server, output, terminal }: Client,
  query: string,
  options: SearchOptions,
): Promise<boolean> {
  const { limit, sort, json, environment } = options;
  const search = { q: query, environment, ...windowOf(options), sort };
  const table = new TraceTable(output);
  const traces: TraceSummary[] = [];
  let [scannedSpans, damaged] = [0, false];

  async function readPages(): Promise<string | null> {
    for (let cursor: string | undefined; ; ) {
      const pageSize = Math.min(MAX_PAGE_TRACES, limit - traces.length);
      const page = await getJson<SearchAnswer | null>(server, PATH, {
        ...search,
        limit: pageSize,
        cursor,
      });
      if (!Array.isArray(page?.traces)) throw notTheApi(server, PATH, 'it sent no list of traces');
      if (cursor && page.nextCursor === cursor) throw notTheApi(server, PATH, 'its pages repeat');
      for (const trace of page.traces) traces.push(trace);
      scannedSpans += page.scannedSpans;
      damaged ||= page.damaged;
      if (!json && page.traces.length > 0) {
        terminal.eraseProgress();
        await output.print(table.linesOf(page.traces));
      }
      if (!page.nextCursor || traces.length >= limit) return page.nextCursor;
      cursor = page.nextCursor;
    }
  }

  const progress = (): string =>
    scannedSpans === 0
      ? 'Searching'
      : `Searching: ${formatCount(scannedSpans, 'span')} read, ${formatCount(traces.length, 'trace')} found`;
  const nextCursor = await terminal.withProgress(progress, readPages());

  if (damaged) terminal.say("Traces may be missing: stored data is damaged. See the server's log.");
  for (const note of unverifiedNotes(traces)) terminal.say(asPlainText(note));
  if (json) await output.printJson({ traces, nextCursor, damaged });
  else if (traces.length === 0) terminal.say(nothingFound(query, options));
  else if (nextCursor && output.isTerminal) terminal.say('There may be more: raise --limit.');
  return traces.length > 0;
}

function nothingFound(query: string, { since, until, environment }: SearchOptions): string {
  const traces = environment ? 'trace of that environment' : 'trace';
  const what = since === undefined && until === undefined ? traces : `${traces} in that time`;
  if (!query.trim()) return `The server has no ${what}.`;
  const meant = requoted(query);
  const hint = meant ? ` (if that is one value, write '${clipped(meant)}')` : '';
  const advice = levelHintFor(query) ?? syntaxHintFor(query);
  return `No ${what} matches: ${clipped(query)}${hint}${advice ? `. ${advice}` : ''}`;
}
