import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import { PORTS, type Port } from '../service/ports';
import { describeAddress } from '../store/clickhouse/address';
import type { ServerOptions } from './settings/schema';
import type { Part } from './settings/setting';

/** What a server prints once it is ready: where to look, and where to send spans. */
export function describeAddresses(parts: ReadonlySet<Part>, options: ServerOptions): string {
  if (options.sendTo) return `  The shop sends its spans to ${options.sendTo.host}.`;
  const { singlePort } = options;
  const at = (port: Port): string => hostAndPortOf(port, options);
  const url = (usual: Port, path = ''): string => originOf(usual, options) + path;
  const rows: [label: string, value: string][] = [];
  if (parts.has('query')) rows.push(['Browse traces', url(PORTS.query)]);
  if (parts.has('agent') && !singlePort) {
    rows.push(['Send Jaeger over UDP', `${at(PORTS.jaegerBinary)} or ${at(PORTS.jaegerCompact)}`]);
  }
  if (parts.has('collector')) {
    rows.push(['Send Jaeger over HTTP', url(PORTS.jaegerHttp, '/api/traces')]);
    rows.push(['Send OTLP over HTTP', url(PORTS.otlpHttp, '/v1/traces')]);
    if (!singlePort) rows.push(['Send OTLP over gRPC', at(PORTS.otlpGrpc)]);
    rows.push(['Send Zipkin', url(PORTS.zipkinHttp, '/api/v2/spans')]);
  }
  // The origin alone: the rest of the URL may hold a password or a key.
  if (options.forward) rows.push(['Forwarding to', options.forward.origin]);
  for (const { label } of options.collector) rows.push(['Delivering to', label]);
  if (parts.has('ingester')) rows.push(['Metrics', url(PORTS.ingester, '/metrics')]);
  for (const { label } of options.queue) {
    rows.push([parts.has('ingester') ? 'Draining' : 'Queueing in', label]);
  }
  const onlyQueues = options.queue.length > 0 && parts.has('collector') && !parts.has('query');
  if (options.store === 'memory') rows.push(['Store', 'memory (traces are lost on exit)']);
  else if (options.store) rows.push(['Store', describeAddress(options.store)]);
  else if (!onlyQueues) rows.push(['Data folder', resolve(options.data)]);
  return rows.map(([label, value]) => `  ${label.padEnd(23)}${value}`).join('\n');
}

/** Where this machine reaches the HTTP routes that are usually on this port. */
export function originOf(usual: Port, options: ServerOptions): string {
  const port = options.singlePort ? queryPortOf(options) : usual;
  const isSecure = options.tlsCert && !options.tlsExcept.includes(port.number);
  return `${isSecure ? 'https' : 'http'}://${hostAndPortOf(port, options)}`;
}

function hostAndPortOf(port: Port, options: ServerOptions): string {
  const host = reachableHost(options.host);
  return `${isIPv6(host) ? `[${host}]` : host}:${port.number + options.portOffset}`;
}

/** The name by which this machine reaches a server that listens on `host`. */
export function reachableHost(host: string | undefined): string {
  return host === undefined || host === '0.0.0.0' || host === '::' ? 'localhost' : host;
}

export function queryPortOf({ singlePort }: ServerOptions): Port {
  return { ...PORTS.query, number: singlePort ?? PORTS.query.number };
}
