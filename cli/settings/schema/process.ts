import { InvalidArgumentError } from 'commander';
import { parseHostAndPort } from '../../../service/host-and-port';
import { LOG_FORMATS, LOG_LEVELS } from '../../../service/log';
import { PORTS } from '../../../service/ports';
import { leaf, many, maskUrl, one, token } from '../setting';
import { durationWithin, httpUrl, oneOf, text, wholeNumber } from '../values';

const MAX_PORT_OFFSET = 65_535 - Math.max(...Object.values(PORTS).map(({ number }) => number));

export const PROCESS_SETTINGS = {
  config: many(leaf(fileOrUrl), 'commas', {
    takes: '<file or url>',
    meaning: 'settings in YAML, JSON or TOML',
    notInFiles: true,
    mask: (raw) => (isUrl(String(raw)) ? maskUrl(raw) : raw),
  }),
  configToken: token({
    meaning: 'sent as a bearer token to each configuration URL',
    notInFiles: true,
    reloads: true,
  }),
  configPoll: one(durationWithin('100ms', '1d'), {
    takes: '<duration>',
    meaning: 'how often a configuration URL is read again',
    default: '10s',
    reloads: true,
  }),
  data: one(text, {
    takes: '<folder>',
    meaning: "where traces are kept, or an agent's spool",
    default: 'spanline-data',
  }),
  host: one(text, {
    takes: '<address>',
    meaning: 'the address to listen on; 0.0.0.0 or :: for all',
    unset: 'loopback only',
  }),
  portOffset: one(wholeNumber(0, MAX_PORT_OFFSET), {
    takes: '<number>',
    meaning: 'added to every port, for a second instance',
    default: '0',
  }),
  singlePort: one(wholeNumber(1, 65_535), {
    takes: '<number>',
    meaning: 'serves the UI, the APIs and all HTTP ingest on this port, and opens no other',
    roles: ['serve'],
  }),
  sendTo: one(agentAddress, {
    takes: '<host:port>',
    meaning: "runs the demo's shop alone, which sends its spans to this agent",
    roles: ['demo'],
  }),
  logLevel: one(oneOf(LOG_LEVELS), {
    takes: '<level>',
    meaning: `the lowest level that is logged: ${LOG_LEVELS.join(', ')}`,
    default: 'info',
    reloads: true,
  }),
  logFormat: one(oneOf(LOG_FORMATS), {
    takes: '<format>',
    meaning: LOG_FORMATS.join(' or '),
    unset: 'text on a terminal, else json',
  }),
};

export function isUrl(place: string): boolean {
  return /^https?:\/\//i.test(place);
}

function agentAddress(value: string): { host: string; port: number } {
  const address = parseHostAndPort(value);
  if (!address) throw new InvalidArgumentError('It must be like agent:6832.');
  return { host: address.host, port: address.port ?? PORTS.jaegerBinary.number };
}

function fileOrUrl(value: string): string {
  return isUrl(value) ? httpUrl(value).href : text(value);
}
