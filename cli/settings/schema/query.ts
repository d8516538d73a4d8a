import { InvalidArgumentError } from 'commander';
import type { QueryServiceSettings } from '../../../query-ui/service/query-service';
import { leaf, many, maskUrl, one } from '../setting';
import { durationMs, durationWithin, httpUrl, wholeNumber } from '../values';
import type { ServerOptions } from '.';
import { LINKS } from './links';

const OWN_PATHS = /^(api|assets|trace|v1|mcp|health|metrics|sampling|sign-in|sign-out)$/i;
const RELOADS = { roles: ['query'], reloads: true } as const;

export const QUERY_SETTINGS = {
  basePath: one(basePath, {
    takes: '<path>',
    meaning: 'also serves the UI and the API under this path',
    roles: ['query'],
  }),
  statusFrom: many(leaf(httpUrl), 'commas', {
    takes: '<url>',
    meaning:
      "another collector's port 14268, ingester's 14270 or agent's 5778, for the Status page",
    roles: ['query'],
    mask: maskUrl,
  }),
  link: LINKS,
  maxClockSkew: one(durationMs, {
    ...RELOADS,
    takes: '<duration>',
    meaning: 'how far a span may be moved to fit into its parent',
    default: '0',
  }),
  queryTimeout: one(durationWithin('1ms', '1d'), {
    ...RELOADS,
    takes: '<duration>',
    meaning: 'how long a query may take',
    default: '30s',
  }),
  maxAnswerSpans: one(wholeNumber(1, 10_000_000), {
    ...RELOADS,
    takes: '<number>',
    meaning: 'spans in one answer, of one trace or several',
    default: '200000',
  }),
  maxAnswerNames: one(wholeNumber(1, 10_000_000), {
    ...RELOADS,
    takes: '<number>',
    meaning: 'services, or operations of one, in a list',
    default: '50000',
  }),
};

export function querySettingsOf(options: ServerOptions): QueryServiceSettings {
  return {
    links: options.link,
    maxClockSkewUs: options.maxClockSkew * 1000,
    timeoutMs: options.queryTimeout,
    maxSpans: options.maxAnswerSpans,
    maxNames: options.maxAnswerNames,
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
