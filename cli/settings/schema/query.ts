import { InvalidArgumentError } from 'commander';
import { type LinkTemplate, templateError } from '../../../analysis/query-api/link-template';
import type { QuerySettings } from '../../../query-ui/service/request-context';
import { checked, leaf, many, maskUrl, one, toggle, token, type ValuesOf } from '../setting';
import { durationMs, durationWithin, httpUrl, sizeBytes, wholeNumber } from '../values';
import { rate } from './access';
import { SAVED_SEARCHES } from './saved-searches';

const OWN_PATHS = /^(api|assets|trace|v1|mcp|health|metrics|sampling|sign-in|sign-out)$/i;
const RELOADS = { roles: ['query'], reloads: true } as const;
const MAX_LINKS = 20;
const LINK_EXAMPLE = "'Logs=https://logs.example/?q={traceId}'";
/** A URL may hold commas of its own, so only one that `Name=scheme://` follows starts a link. */
const NEXT_LINK = /\s*\n\s*|,(?=[^=,/?&{}]+=\s*\w+:\/\/)/;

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
  link: checked(
    many(leaf(link), NEXT_LINK, {
      ...RELOADS,
      takes: '<name=url>',
      meaning: 'a link from traces or spans, such as Logs=https://logs.example/?q={traceId}',
    }),
    ({ length }) => {
      if (length > MAX_LINKS)
        throw new InvalidArgumentError(`There may be at most ${MAX_LINKS} links.`);
    },
  ),
  searches: SAVED_SEARCHES,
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
  maxResultSpans: one(wholeNumber(1, 10_000_000), {
    ...RELOADS,
    takes: '<number>',
    alias: 'maxAnswerSpans',
    meaning: 'the most spans that a query returns, of one trace or several',
    default: '200000',
  }),
  maxResultMemory: one(sizeBytes('8MiB', '4GiB'), {
    ...RELOADS,
    takes: '<size>',
    meaning: 'the memory for the spans of large answers; one that needs more is truncated',
    default: '96MiB',
  }),
  maxResultNames: one(wholeNumber(1, 10_000_000), {
    ...RELOADS,
    takes: '<number>',
    alias: 'maxAnswerNames',
    meaning: 'the most services, or operations of one service, that a query lists',
    default: '50000',
  }),
};

export function querySettingsOf(options: ValuesOf<typeof QUERY_SETTINGS>): QuerySettings {
  return {
    links: options.link,
    savedSearches: options.searches,
    maxClockSkewUs: options.maxClockSkew * 1000,
    timeoutMs: options.queryTimeout,
    maxSpans: options.maxResultSpans,
    maxBytes: options.maxResultMemory,
    maxNames: options.maxResultNames,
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

function link(value: string): LinkTemplate {
  const [, name, url] = /^((?:(?!:\/\/)[^=])*)=(.*)$/s.exec(value) ?? [];
  if (!name) throw new InvalidArgumentError(`It must be a name and a URL: ${LINK_EXAMPLE}.`);
  const template = { name: name.trim(), url: url.trim() };
  const error = templateError(template);
  if (error) throw new InvalidArgumentError(`The link "${template.name}" cannot be used. ${error}`);
  return template;
}

export const MCP_SETTINGS = {
  mcpRateLimit: one(rate, {
    takes: '<rate>',
    meaning: 'MCP tool calls of each token, or of all callers together if there are no tokens',
    default: '120/m',
    roles: ['query'],
    reloads: true,
  }),
  mcpTracing: toggle({ meaning: 'records a span for each MCP tool call', roles: ['query'] }),
  mcpTracingEndpoint: one(httpUrl, {
    takes: '<url>',
    meaning: 'the OTLP HTTP endpoint that those spans are sent to',
    unset: "this process's own collector",
    roles: ['query'],
    mask: maskUrl,
  }),
  mcpTracingToken: token({ meaning: 'the bearer token for that endpoint', roles: ['query'] }),
};
