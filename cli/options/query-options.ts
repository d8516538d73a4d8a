import { InvalidArgumentError, type Option } from 'commander';
import { faultIn, type LinkTemplate } from '../../query-ui/api/links/template';
import type { QueryServerSettings } from '../../query-ui/query-server';
import { durationMs, setting, wholeNumber } from './setting';

/** Durations are in milliseconds. */
export interface QueryOptions {
  readonly basePath?: string;
  readonly link?: LinkTemplate[];
  readonly maxClockSkew?: number;
  readonly queryTimeout?: number;
  readonly maxAnswerSpans?: number;
  readonly maxAnswerNames?: number;
}

const OWN_PATHS = /^(api|assets|trace|v1|mcp|health|metrics)$/i;
const DEFAULT_MAX_SPANS = 200_000;
const DEFAULT_MAX_NAMES = 50_000;
const MAX_LINKS = 20;
const LINK_EXAMPLE = "'Logs=https://logs.example/?q={traceId}'";
/** A URL may hold commas of its own, so only one that `Name=scheme://` follows starts a link. */
const NEXT_LINK = /\s*\n\s*|,(?=[^=,/?&{}]+=\s*\w+:\/\/)/;

export function queryOptions(): Option[] {
  return [
    setting('--base-path <path>', 'also serves the UI and the API under this path').argParser(
      basePath,
    ),
    setting(
      '--link <name=url>',
      `a link from traces or spans, such as ${LINK_EXAMPLE}; repeatable`,
    ).argParser(addLinks),
    setting(
      '--max-clock-skew <duration>',
      'how far a span may be moved to fit into its parent (default: 0)',
    ).argParser(durationMs),
    setting('--query-timeout <duration>', 'how long a query may take (default: 30s)').argParser(
      timeout,
    ),
    setting(
      '--max-answer-spans <number>',
      `spans in one answer, of one trace or several (default: ${DEFAULT_MAX_SPANS})`,
    ).argParser(wholeNumber(1, 10_000_000)),
    setting(
      '--max-answer-names <number>',
      `services, or operations of one, in a list (default: ${DEFAULT_MAX_NAMES})`,
    ).argParser(wholeNumber(1, 10_000_000)),
  ];
}

export function querySettingsOf(options: QueryOptions): QueryServerSettings {
  return {
    basePath: options.basePath,
    links: options.link,
    maxClockSkewUs: (options.maxClockSkew ?? 0) * 1000,
    timeoutMs: options.queryTimeout ?? 30_000,
    maxSpans: options.maxAnswerSpans ?? DEFAULT_MAX_SPANS,
    maxNames: options.maxAnswerNames ?? DEFAULT_MAX_NAMES,
  };
}

function basePath(value: string): string {
  const path = value.replace(/\/$/, '');
  if (!/^(\/[\w~-][\w.~-]*)*$/.test(path)) {
    throw new InvalidArgumentError('It must be a path such as /traces.');
  }
  const [, first] = path.split('/');
  if (OWN_PATHS.test(first)) throw new InvalidArgumentError(`Spanline uses /${first} itself.`);
  return path;
}

function addLinks(value: string, earlier: LinkTemplate[] = []): LinkTemplate[] {
  const links = [...earlier, ...value.trim().split(NEXT_LINK).map(link)];
  if (links.length <= MAX_LINKS) return links;
  throw new InvalidArgumentError(`There may be at most ${MAX_LINKS} links.`);
}

function link(value: string): LinkTemplate {
  const [, name, url] = /^((?:(?!:\/\/)[^=])*)=(.*)$/s.exec(value) ?? [];
  if (!name) throw new InvalidArgumentError(`It must be a name and a URL: ${LINK_EXAMPLE}.`);
  const template = { name: name.trim(), url: url.trim() };
  const fault = faultIn(template);
  if (fault) throw new InvalidArgumentError(`The link "${template.name}" cannot be used. ${fault}`);
  return template;
}

function timeout(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds < 1 || milliseconds > 86_400_000)
    throw new InvalidArgumentError('It must be from 1ms to 1d.');
  return milliseconds;
}
