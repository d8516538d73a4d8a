import { fstatSync } from 'node:fs';
import { formatCount } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import type { Span } from '../../../proto/span';
import type { ConnectionOptions } from '../../remote/connection-options';
import { type Server, serverOf } from '../../remote/server';
import { CommandError, Terminal } from '../../terminal/terminal';
import { download } from './download';
import { type FormatName, formatOfName } from './format-names';
import { FORMATS } from './formats';
import { writeFile, writeStandardOutput } from './output';

/** Keeps a URL within what servers and proxies take. */
const IDS_PER_REQUEST = 100;
const DAMAGE_NOTICE =
  "A damaged part of the store was skipped, so spans may be missing. See the server's log.";

export interface ExportOptions extends ConnectionOptions {
  readonly output?: string;
  readonly format?: FormatName;
  readonly service?: string;
  /** In milliseconds since the epoch. */
  readonly since?: number;
  readonly until?: number;
}

type FetchSpans = (query: URLSearchParams) => AsyncGenerator<Span[]>;

export async function runExport(traceIds: string[], options: ExportOptions): Promise<void> {
  const { output = '-', format: formatName = formatOfName(output) } = options;
  const toTerminal = output === '-' && process.stdout.isTTY;
  if (toTerminal && formatName === 'otlp-proto') {
    throw new CommandError('Protobuf cannot be shown on a terminal. Pass --output, or pipe it.');
  }
  const format = FORMATS[formatName];
  const server = await serverOf(options);
  const query = queryOf(options);
  if (traceIds.length > 0 && String(query) !== '') {
    throw new CommandError('Give either trace ids, or --service, --since and --until.');
  }
  if (format.byTrace) query.set('byTrace', 'true');

  let count = 0;
  let isPartial = false;
  const fetchSpans: FetchSpans = (parameters) =>
    download(server, parameters, () => {
      isPartial = true;
    });
  async function* batches(): AsyncGenerator<Span[]> {
    for await (const spans of traceIds.length > 0
      ? byIds(server, traceIds, fetchSpans)
      : fetchSpans(query)) {
      count += spans.length;
      yield spans;
    }
  }

  const terminal = new Terminal();
  const chunks = format.encode(batches());
  const progress = () => `${formatCount(count, 'span')} exported`;
  try {
    if (output !== '-') {
      await terminal.withProgress(progress, writeFile(output, chunks));
      terminal.say(`Exported ${formatCount(count, 'span')} to ${output}, as ${formatName}.`);
    } else {
      const writing = writeStandardOutput(chunks, format.truncationMarker);
      // Otherwise the terminal is showing the spans, or the other end of the pipe may be using it.
      await (fstatSync(process.stdout.fd).isFile()
        ? terminal.withProgress(progress, writing)
        : writing);
      if (count === 0) terminal.say('There are no spans to export.');
    }
  } catch (error) {
    // It may be why a trace was not found.
    if (isPartial) terminal.say(DAMAGE_NOTICE);
    throw error;
  }
  if (isPartial) throw new CommandError(DAMAGE_NOTICE);
}

function queryOf({ service, since, until }: ExportOptions): URLSearchParams {
  if (since !== undefined && until !== undefined && since > until) {
    throw new CommandError('--since must not be after --until.');
  }
  const query = new URLSearchParams();
  const microseconds = (ms: number) => String(BigInt(Math.round(Math.max(0, ms))) * 1000n);
  if (service !== undefined) query.set('service', service);
  if (since !== undefined) query.set('start', microseconds(since));
  if (until !== undefined) query.set('end', microseconds(until));
  return query;
}

async function* byIds(
  server: Server,
  traceIds: string[],
  fetchSpans: FetchSpans,
): AsyncGenerator<Span[]> {
  const missing = new Set(traceIds);
  const wanted = [...missing];
  for (let start = 0; start < wanted.length; start += IDS_PER_REQUEST) {
    const query = new URLSearchParams();
    for (const id of wanted.slice(start, start + IDS_PER_REQUEST)) query.append('traceID', id);
    for await (const spans of fetchSpans(query)) {
      for (const { traceId } of spans) missing.delete(traceId);
      yield spans;
    }
  }
  if (missing.size === 0) return;
  const more = missing.size > 5 ? ` and ${missing.size - 5} more` : '';
  const named = [...missing].slice(0, 5).map(shortTraceId).join(', ');
  throw new CommandError(`${server.name} has no trace ${named}${more}.`);
}
