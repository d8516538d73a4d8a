import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseTraceId } from '../../proto/ids';
import { type ConnectionOptions, withConnection } from '../remote/connection-options';
import { moment } from '../remote/parse-time';
import { text } from '../settings/values';
import { FORMAT_NAMES } from './export/format-names';
import type { ExportOptions } from './export/run-export';

/** Their code is loaded late, so that --help does not wait for it. */
export function addFileCommands(program: Command): void {
  withConnection(program.command('import'), 'a Spanline server, or any OTLP HTTP endpoint')
    .description('send trace files (Jaeger, OTLP, Zipkin, Grafana and more) to a running server')
    .argument(
      '[files...]',
      'JSON, JSON lines or protobuf, gzipped or not; - or none: standard input',
    )
    .action(async (paths: string[], options: ConnectionOptions) => {
      const { runImport } = require('./import/run-import') as typeof import('./import/run-import');
      if (!(await runImport(paths, options))) process.exitCode = 1;
    });

  withConnection(program.command('export'))
    .description("write a running server's traces to a file")
    .argument('[trace-ids...]', 'the traces to write (default: all)', addTraceId)
    .option(
      '-o, --output <file>',
      'a name that ends in .gz compresses (default: standard output)',
      text,
    )
    .addOption(
      new Option(
        '--format <format>',
        "by default the file's name decides, or else otlp-json",
      ).choices(FORMAT_NAMES),
    )
    .option('--service <name>', 'only traces with a span of this service', text)
    .option('--since <time>', 'only traces with a span from then on: 2h, 2025-01-31T09:30Z', moment)
    .option('--until <time>', 'only traces with a span up to then', moment)
    .action((traceIds: string[], options: ExportOptions) => {
      const { runExport } = require('./export/run-export') as typeof import('./export/run-export');
      return runExport(traceIds, options);
    });
}

function addTraceId(value: string, earlier: string[] = []): string[] {
  const traceId = parseTraceId(value);
  if (!traceId) {
    throw new InvalidArgumentError('It must be 1 to 32 hex digits. To name a file, pass --output.');
  }
  earlier.push(traceId);
  return earlier;
}
