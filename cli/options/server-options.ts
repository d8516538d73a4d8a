import { InvalidArgumentError, type Option } from 'commander';
import { isOriginPattern } from '../../service/cors';
import { LOG_LEVELS, type LogLevel } from '../../service/log';
import { PORTS } from '../../service/ports';
import type { Part } from '../run-server';
import { type LimitOptions, limitOptions } from './limit-options';
import { type QueryOptions, queryOptions } from './query-options';
import { type SamplingOptions, samplingOptions } from './sampling-options';
import { httpUrl, listOf, setting, sizeBytes, text, wholeNumber, yesOrNo } from './setting';
import { type StoreOptions, storeOptions } from './store-options';
import { type TailOptions, tailOptions } from './tail-options';

export interface ServerOptions
  extends SamplingOptions,
    LimitOptions,
    StoreOptions,
    QueryOptions,
    TailOptions {
  readonly data: string;
  readonly host?: string;
  readonly portOffset: number;
  readonly logLevel: LogLevel;
  readonly collector?: URL[];
  readonly corsOrigin?: string[];
  readonly forward?: URL;
  /** URLs as text, which can cross to the thread of the UI. */
  readonly statusFrom?: string[];
}

const MAX_PORT_OFFSET = 65_535 - Math.max(...Object.values(PORTS).map(({ number }) => number));

/** The flags of a command that runs these parts. */
export function serverOptions(parts: readonly Part[]): Option[] {
  const options = [
    setting('--data <folder>', 'where traces are kept').default('spanline-data').argParser(text),
    setting('--host <address>', 'the address to listen on (default: loopback only)').argParser(
      text,
    ),
    setting('--port-offset <number>', 'added to every port')
      .default(0)
      .argParser(wholeNumber(0, MAX_PORT_OFFSET)),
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
    options.push(...storeOptions(), ...limitOptions(), ...tailOptions());
  } else if (parts.includes('agent')) {
    options.push(
      setting(
        '--collector <url>',
        'an OTLP HTTP endpoint, such as http://localhost:4318; repeatable',
      )
        .argParser(listOf(httpUrl))
        .makeOptionMandatory(),
      setting(
        '--max-disk <size>',
        'for spans that wait for the collector; 0 for none (default: 1GB)',
      ).argParser(sizeBytes('0', '1TB')),
    );
  }
  if (parts.includes('collector') || parts.includes('agent')) {
    options.push(
      setting(
        '--sync [boolean]',
        'waits for the disk at each write, so that it survives a loss of power',
      )
        .argParser(yesOrNo)
        .preset('true'),
    );
  }
  if (parts.includes('query')) {
    options.push(
      ...queryOptions(),
      setting(
        '--status-from <url>',
        "another collector's port 14268 or agent's 5778, for the Status page; repeatable",
      ).argParser(listOf((value) => httpUrl(value).href)),
    );
  }
  return [...options, ...samplingOptions(parts)];
}

function origin(value: string): string {
  const pattern = value.replace(/\/$/, '');
  if (isOriginPattern(pattern)) return pattern;
  throw new InvalidArgumentError(
    'It must be like https://shop.example or https://*.shop.example, or be *.',
  );
}
