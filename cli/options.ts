import { InvalidArgumentError, Option } from 'commander';
import { LOG_LEVELS, type LogLevel } from '../service/log';
import { PORTS } from '../service/ports';

export interface ServerOptions {
  readonly data: string;
  readonly host?: string;
  readonly portOffset: number;
  readonly logLevel: LogLevel;
  readonly collector?: URL;
}

const MAX_PORT_OFFSET = 65_535 - Math.max(...Object.values(PORTS).map(({ number }) => number));

export function serverOptions(): Option[] {
  return [
    setting('--data <folder>', 'where traces are kept').default('spanline-data').argParser(text),
    setting('--host <address>', 'the address to listen on (default: loopback only)').argParser(
      text,
    ),
    setting('--port-offset <number>', 'added to every port').default(0).argParser(portOffset),
    setting('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'),
  ];
}

export function collectorOption(): Option {
  return setting('--collector <url>', 'an OTLP HTTP endpoint, such as http://localhost:4318')
    .argParser(httpUrl)
    .makeOptionMandatory();
}

/** `--port-offset` is also `SPANLINE_PORT_OFFSET`. */
function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`SPANLINE_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

function text(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return value;
}

function portOffset(value: string): number {
  if (!/^\d+$/.test(value) || Number(value) > MAX_PORT_OFFSET) {
    throw new InvalidArgumentError(`It must be a whole number from 0 to ${MAX_PORT_OFFSET}.`);
  }
  return Number(value);
}

function httpUrl(value: string): URL {
  if (!/^https?:\/\//i.test(value) || !URL.canParse(value)) {
    throw new InvalidArgumentError('It must be a URL such as http://localhost:4318.');
  }
  return new URL(value);
}
