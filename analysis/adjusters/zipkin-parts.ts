import { type Resource, type Span, SpanKind } from '../../proto/span';
import { isShared, lacks, OPTIONAL_FIELDS } from '../../proto/zipkin/conventions';
import { localEndpointOf } from '../../proto/zipkin/endpoints';
import { joinParts } from './join-parts';
import { onceEach } from './once-each';
import { byStart, idClashes } from './span-lists';

/** A part is tried against this many spans of its id, which keeps the work linear. */
const MAX_CANDIDATES = 64;

/** A span's parts so far, and what they say about which span it is. */
interface Assembly {
  readonly parts: Span[];
  /** Two parts of one span may leave any of these out, but cannot disagree on one. */
  readonly facts: (string | number | bigint | undefined)[];
  readonly complete: boolean;
  shared: boolean;
}

/**
 * Zipkin lets a span be sent in parts: its start, its end, late tags. A part is a span that lacks a
 * name, a timestamp or a duration, so two complete spans are never merged.
 */
export function mergeZipkinParts(spans: Span[]): Span[] {
  const endpointOf = onceEach((resource: Resource) => localEndpointOf(resource)[0]);

  function assemblyOf(span: Span): Assembly {
    const { serviceName, ipv4, ipv6, port } = endpointOf(span.resource);
    const shared = isShared(span);
    const facts = [
      span.kind || (shared ? SpanKind.server : undefined),
      ...[serviceName, ipv4, ipv6, port, span.parentSpanId].map((fact) => fact || undefined),
      lacks(span, 'timestamp') ? undefined : span.startTimeNs,
      lacks(span, 'duration') ? undefined : span.endTimeNs - span.startTimeNs,
    ];
    const complete = !OPTIONAL_FIELDS.some((field) => lacks(span, field));
    return { parts: [span], facts, complete, shared };
  }

  const replaced = new Set<Span>();
  const joined: Span[] = [];
  for (const group of idClashes(spans)) {
    for (const { parts } of assemble(group.sort(byStart).map(assemblyOf))) {
      if (parts.length === 1) continue;
      for (const part of parts) replaced.add(part);
      joined.push(joinParts(parts));
    }
  }
  return joined.length === 0 ? spans : spans.filter((span) => !replaced.has(span)).concat(joined);
}

function assemble(pieces: Assembly[]): Assembly[] {
  // Those that say the most go first, so that a vague part has every span to choose from.
  const rank = ({ complete, facts }: Assembly): number =>
    complete ? 0 : 1 + facts.filter((fact) => fact === undefined).length;
  const assemblies: Assembly[] = [];
  for (const piece of pieces.sort((a, b) => rank(a) - rank(b))) {
    const fitting = piece.complete
      ? []
      : assemblies.slice(0, MAX_CANDIDATES).filter((each) => agree(each, piece));
    // Senders often forget the flag on a late part, so it only decides between two that fit.
    const target = fitting.find(({ shared }) => shared === piece.shared) ?? fitting[0];
    if (!target) {
      assemblies.push(piece);
      continue;
    }
    target.parts.push(piece.parts[0]);
    target.shared ||= piece.shared;
    for (const [at, fact] of piece.facts.entries()) target.facts[at] ??= fact;
  }
  return assemblies;
}

function agree(a: Assembly, b: Assembly): boolean {
  return a.facts.every(
    (fact, at) => fact === undefined || b.facts[at] === undefined || fact === b.facts[at],
  );
}
