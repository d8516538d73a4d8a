import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { makeSpan, type SpanSketch } from './spans';
import { childOf, linkTo } from './store-contract-charts';

const { client, server, producer, consumer, internal } = SpanKind;
const failed = { statusCode: StatusCode.error };

type Tags = SpanSketch['tags'];

/** Spans as OpenTelemetry's conventions and libraries make them, and the graph that they must give. */
export interface GraphCase {
  readonly name: string;
  readonly spans: () => Span[];
  /** `calls`, or `[calls, errors]`. */
  readonly edges: Record<string, number | [number, number]>;
}

const span = (service: string, kind: SpanKind, tags: Tags = {}, rest: SpanSketch = {}): Span =>
  makeSpan({ service, kind, tags, ...rest });
const under = (parent: Span, service: string, kind: SpanKind, tags: Tags = {}, rest = {}): Span =>
  childOf(parent, { service, kind, tags, ...rest });
const calls = (service: string, ...tagLists: Tags[]): Span[] =>
  tagLists.map((tags) => span(service, client, tags));
const kafka = (operation: string): Tags => ({
  'messaging.system': 'kafka',
  'messaging.destination.name': 'paid',
  'messaging.operation.type': operation,
});

export const GRAPH_CASES: readonly GraphCase[] = [
  {
    name: 'consumers that only a link ties to their producers',
    spans() {
      const sent = [span('a', producer), span('a', producer), span('b', producer)];
      const links = sent.map(linkTo);
      return [
        ...sent,
        span('batch', consumer, {}, { links: [...links, links[0]], ...failed }),
        under(sent[0], 'child', consumer, {}, { links: [links[0]] }),
        span('sibling', consumer, {}, { traceId: sent[2].traceId, links: [links[2]] }),
        // Near misses: no consumer, a producer that never came, and an acknowledgement.
        span('retry', server, {}, { links }),
        span('alone', consumer, {}, { links: [linkTo(makeSpan())] }),
        span('acker', consumer, { 'messaging.operation.type': 'settle' }, { links }),
      ];
    },
    edges: { 'a → batch': [2, 2], 'b → batch': [1, 1], 'a → child': 1, 'b → sibling': 1 },
  },
  {
    name: 'messages that clients send and receive',
    spans() {
      const created = span('a', producer, kafka('create'));
      const sent = span('a', client, kafka('send'), { links: [linkTo(created)], ...failed });
      const received = span('b', client, kafka('receive'), { links: [linkTo(created)] });
      const old = { 'messaging.system': 'kafka', 'messaging.source.name': 'paid' };
      return [
        ...[created, sent, received],
        under(sent, 'c', consumer, { ...old, 'messaging.operation': 'process' }),
        under(received, 'b', client, { 'server.address': 'broker' }),
        span('b', client, { ...kafka('settle'), 'server.address': 'broker' }),
        span('d', client, { ...old, 'messaging.operation.name': 'poll' }),
      ];
    },
    edges: {
      'a → queue kafka/paid': [1, 1],
      'queue kafka/paid → b': 1,
      'queue kafka/paid → c': 1,
      'queue kafka/paid → d': 1,
      'a → b': 1,
      'a → c': 1,
    },
  },
  {
    name: 'temporary queues',
    spans: () =>
      [
        { 'messaging.destination.name': 'r1', 'messaging.destination.temporary': true },
        { 'messaging.destination.name': 'r2', 'messaging.destination.anonymous': true },
        { 'messaging.destination': 'r3', 'messaging.temp_destination': 'true' },
        { 'messaging.destination.name': 'amq.gen-JzTY20BRgKO' },
        { 'messaging.destination.name': 'jobs', 'messaging.destination.temporary': false },
        { 'messaging.destination.name': 'amq.gen-x', 'messaging.destination.template': 'to.{id}' },
      ].map((tags) => span('a', producer, { 'messaging.system': 'rabbitmq', ...tags })),
    edges: {
      'a → queue rabbitmq/(temporary)': 4,
      'a → queue rabbitmq/jobs': 1,
      'a → queue rabbitmq/to.{id}': 1,
    },
  },
  {
    name: 'outside calls that have only an address',
    spans: () => [
      ...calls(
        'a',
        { 'server.address': 'api.stripe.com', 'server.port': 443n },
        { 'peer.hostname': 'api.stripe.com', 'peer.port': 443 },
        { 'net.peer.name': 'api.stripe.com', 'net.peer.ip': '10.0.0.1' },
        { 'http.url': 'https://key:secret@api.stripe.com/v1?to=a@b' },
        { 'http.host': 'localhost:8080', 'net.peer.port': 8080n },
        { 'url.full': 'http://localhost:8080/' },
        { 'server.address': 'localhost', 'server.port': 9090n },
        { 'server.address': '::1', 'server.port': 9090n },
        { 'rpc.service': 'shop.Cart', 'network.peer.address': '10.0.0.2' },
        { 'network.peer.address': '10.0.0.2', 'network.peer.port': 70n },
        { 'server.address': 'maps.example', 'peer.service': 'maps' },
        { 'http.url': '/relative' },
      ),
      span('a', server, { 'server.address': 'shop.example' }),
      span('a', internal, { 'url.full': 'https://shop.example/' }),
    ],
    edges: {
      'a → external api.stripe.com': 4,
      'a → external localhost:8080': 2,
      'a → external localhost:9090': 1,
      'a → external [::1]:9090': 1,
      'a → external shop.Cart': 1,
      'a → external 10.0.0.2:70': 1,
      'a → external maps': 1,
    },
  },
  {
    name: 'one call that has two spans in its caller',
    spans() {
      const [search, named, outer, viaProxy] = calls(
        'a',
        { 'db.system': 'elasticsearch' },
        { 'peer.service': 'stripe' },
        { 'rpc.service': 'shop.Cart' },
        { 'db.system': 'couchdb' },
      );
      const inner = under(outer, 'a', client, { 'server.address': 'lb' });
      const toProxy = under(viaProxy, 'a', client, { 'server.address': 'es' });
      const job = span('a', consumer, { 'messaging.system': 'nats' });
      return [
        ...[search, under(search, 'a', client, { 'server.address': 'es' })],
        ...[named, under(named, 'a', client, { 'server.address': 'api.stripe.com' })],
        ...[outer, inner, under(inner, 'cart', server)],
        ...[viaProxy, toProxy, under(toProxy, 'proxy', server)],
        // Near misses: a call of its own to the same host, and one that a consumer makes.
        span('a', client, { 'server.address': 'es' }),
        ...[job, under(job, 'a', client, { 'server.address': 'mail' })],
      ];
    },
    edges: {
      'a → database elasticsearch': 1,
      'a → database couchdb': 1,
      'a → external stripe': 1,
      'a → cart': 1,
      'a → proxy': 1,
      'a → external es': 1,
      'queue nats → a': 1,
      'a → external mail': 1,
    },
  },
  {
    name: 'one database under several names',
    spans: () => [
      ...calls(
        'a',
        { 'db.system.name': 'postgresql', 'db.namespace': 'orders' },
        { 'db.system.name': 'postgresql', 'db.namespace': 'orders|public' },
        { 'db.system.name': 'postgresql' },
        { 'db.system': 'postgresql', 'db.name': '' },
        { 'db.system': 'mssql', 'db.name': 'crm' },
        { 'db.system': 'dynamodb' },
      ),
      // Its pool could be that of either database.
      ...calls(
        'b',
        { 'db.system': 'postgres', 'db.name': 'orders' },
        { 'db.system': 'postgresql', 'db.name': 'users' },
        { 'db.system': 'postgresql' },
        { 'db.system.name': 'microsoft.sql_server', 'db.namespace': 'crm' },
      ),
    ],
    edges: {
      'a → database postgresql/orders': 4,
      'a → database microsoft.sql_server/crm': 1,
      'a → database dynamodb': 1,
      'b → database postgresql/orders': 1,
      'b → database postgresql/users': 1,
      'b → database postgresql': 1,
      'b → database microsoft.sql_server/crm': 1,
    },
  },
  {
    name: 'calls that fail at the caller alone',
    spans() {
      const [timedOut, both, shared] = [1, 2, 3].map(() => span('a', client, {}, failed));
      const [handler, sent] = [span('a', server, {}, failed), span('a', producer, {}, failed)];
      return [
        ...[timedOut, under(timedOut, 'slow', server)],
        ...[both, under(both, 'broken', server, {}, failed)],
        ...[shared, span('old', server, {}, { traceId: shared.traceId, spanId: shared.spanId })],
        // Near misses: these parents are not the call.
        ...[handler, under(handler, 'fine', server)],
        ...[sent, under(sent, 'worker', consumer)],
      ];
    },
    edges: {
      'a → slow': [1, 1],
      'a → broken': [1, 1],
      'a → old': [1, 1],
      'a → fine': 1,
      'a → worker': 1,
    },
  },
  {
    name: 'a service that no call reaches',
    spans: () => [
      ...['billing', 'api'].map((service) => span(service, internal)),
      span('a', client, { 'peer.service': 'billing' }, failed),
      ...calls(
        'a',
        { 'server.address': 'billing' },
        { 'peer.hostname': 'billing', 'peer.port': 8080 },
        { 'url.full': 'http://billing.prod.svc.cluster.local/pay' },
        { 'server.address': 'api.stripe.com' },
        { 'db.system': 'billing' },
      ),
    ],
    edges: {
      'a → billing': [4, 1],
      'a → external api.stripe.com': 1,
      'a → database billing': 1,
    },
  },
];
