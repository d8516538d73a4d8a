import { InvalidArgumentError, type Option } from 'commander';
import { isOriginPattern } from '../service/cors';
import { LOG_LEVELS, type LogLevel } from '../service/log';
import { PORTS } from '../service/ports';
import type { Part } from './run-server';
import { type SamplingOptions, samplingOptions } from './sampling-options';
import { durationMs, httpUrl, listOf, setting, text } from './setting';

export interface ServerOptions extends SamplingOptions {
  readonly data: string;
  readonly host?: string;
  readonly portOffset: number;
  readonly logLevel: LogLevel;
  readonly collector?: URL;
  readonly corsOrigin?: string[];
  readonly forward?: URL;
  /** In milliseconds. */
  readonly maxClockSkew?: number;
}

const MAX_PORT_OFFSET = 65_535 - Math.max(...Object.values(PORTS).map(({ number }) => number));

/** The flags of a command that runs these parts. */
export function serverOptions(parts: readonly Part[]): Option[] {
  const options = [
    setting('--data <folder>', 'where traces are kept').default('spanline-data').argParser(text),
    setting('--host <address>', 'the address to listen on (default: loopback only)').argParser(
      text,
    ),
    setting('--port-offset <number>', 'added to every port').default(0).argParser(portOffset),
    setting('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'),
  ];
  if (parts.includes('collector')) {
    options.push(
      setting(
        '--cors-origin <origin>',
        'lets web pages of this origin send spans; repeatable',
      ).argParser(listOf(origin)),
      setting('--forward <url>', 'also sends what is stored to this OTLP HTTP endpoint').argParser(
        httpUrl,
      ),
    );
  } else if (parts.includes('agent')) {
    options.push(
      setting('--collector <url>', 'an OTLP HTTP endpoint, such as http://localhost:4318')
        .argParser(httpUrl)
        .makeOptionMandatory(),
    );
  }
  if (parts.includes('query')) {
    options.push(
      setting(
        '--max-clock-skew <duration>',
        'how far a span may be moved to fit into its parent (default: 0)',
      ).argParser(durationMs),
    );
  }
  return [...options, ...samplingOptions(parts)];
}

function portOffset(value: string): number {
  if (!/^\d+$/.test(value) || Number(value) > MAX_PORT_OFFSET) {
    throw new InvalidArgumentError(`It must be a whole number from 0 to ${MAX_PORT_OFFSET}.`);
  }
  return Number(value);
}

function origin(value: string): string {
  const pattern = value.replace(/\/$/, '');
  if (isOriginPattern(pattern)) return pattern;
  throw new InvalidArgumentError(
    'It must be like https://shop.example or https://*.shop.example, or be *.',
  );
}
