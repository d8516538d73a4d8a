import { metricsOf } from '../diagnostics/metrics';
import type { SpanContext } from '../span/span-context';
import { B3_HEADERS, B3Codec } from './b3-codec';
import { BaggageCodec, mergeBaggageHeaders } from './baggage-codec';
import type { TextCarrier, TextCodec } from './codec';
import { listText } from './header-text';
import { signedHeaders } from './signed-headers';
import { TextMapCodec, type TextMapCodecOptions } from './text-map-codec';
import { TraceContextCodec } from './trace-context-codec';
import { TraceState } from './trace-state';

export type HeaderEntry = readonly [name: string, value: unknown];

/** The value to write for each name, in place of any spelling of that name. Undefined removes it. */
export type HeaderChanges = Map<string, unknown>;

/** Who wins where the carrier names another trace, or has another value for an item of baggage. */
export interface Precedence {
  readonly ids: 'span' | 'carrier';
  readonly baggage: 'span' | 'carrier';
}

/** Whoever calls `inject` asks for this span's context, and may be using a carrier again. */
export const INJECT: Precedence = { ids: 'span', baggage: 'span' };
/** A producer asks for it too, but gets a copy, so the baggage in its headers is its own. */
export const MESSAGE: Precedence = { ids: 'span', baggage: 'carrier' };
/** Instrumentation adds to a request unasked, so what the application wrote stands. */
export const REQUEST: Precedence = { ids: 'carrier', baggage: 'carrier' };

export interface Injection {
  readonly context: SpanContext;
  /** The headers that the tracer's injector writes for a context. */
  write(context: SpanContext): TextCarrier;
  readonly precedence: Precedence;
  /** The request's, which may hold a signature. */
  readonly url?: string;
}

/** One way to write ids. */
interface IdFormat {
  readonly names: readonly string[];
  readonly codec: TextCodec;
  /** Formats of one family are read by the same extractor. */
  readonly family: string;
}

/** Adds a context to headers that the application has filled, without damage or contradiction. */
export class HeaderMerger {
  readonly #jaeger: TextMapCodec;
  readonly #prefix: string;
  readonly #idFormats: readonly IdFormat[];
  readonly #idNames: readonly string[];

  constructor({ contextKey, baggagePrefix, urlEncoding }: TextMapCodecOptions) {
    // A malformed header on its way out is not a decoding error of this service.
    const metrics = metricsOf(undefined);
    this.#jaeger = new TextMapCodec({ contextKey, baggagePrefix, urlEncoding });
    this.#prefix = this.#jaeger.prefix;
    this.#idFormats = [
      { family: 'jaeger', names: [this.#jaeger.contextKey], codec: this.#jaeger },
      { family: 'w3c', names: ['traceparent'], codec: new TraceContextCodec(metrics) },
      { family: 'b3', names: ['b3'], codec: new B3Codec(true, metrics) },
      { family: 'b3', names: B3_HEADERS, codec: new B3Codec(false, metrics) },
    ];
    this.#idNames = [...this.#idFormats.flatMap(({ names }) => names), 'tracestate'];
  }

  /** Whether this header carries ids or baggage in a format that is known here. */
  isTraceHeader(name: string): boolean {
    const lowerCase = name.toLowerCase();
    return (
      lowerCase === 'baggage' ||
      lowerCase.startsWith(this.#prefix) ||
      this.#idNames.includes(lowerCase)
    );
  }

  /** @param entries the application's headers. A name may repeat, in any case. */
  changes(entries: readonly HeaderEntry[], injection: Injection): HeaderChanges {
    const { context, write, precedence, url = '' } = injection;
    if (!entries.some(([name]) => this.isTraceHeader(name)))
      return new Map(Object.entries(write(context)));
    const given = byLowerCaseName(entries);
    const signed = signedHeaders(given, url);
    const { baggage, outdated } = this.#reconcileBaggage(given, injection, signed);
    const changes: HeaderChanges = new Map(
      Object.entries(write(context.copy(baggage, context.debugId, context.isRemote()))),
    );
    const isKept = (name: string) =>
      name.startsWith(this.#prefix) &&
      name in given &&
      !outdated.has(name.slice(this.#prefix.length));
    for (const name of changes.keys()) if (isKept(name.toLowerCase())) changes.delete(name);
    if (changes.has('baggage') && 'baggage' in given) {
      const merged = mergeBaggageHeaders(given.baggage, String(changes.get('baggage')), outdated);
      if (merged === undefined) changes.delete('baggage');
      else changes.set('baggage', merged);
    }

    const present = this.#formatsToRewrite(given, changes, context);
    const namesOtherTrace =
      present.some(({ relation }) => relation === 'other') &&
      !present.some(({ relation }) => relation === 'same');
    const isSigned = this.#idNames.some((name) => signed.has(name));
    if (isSigned || (namesOtherTrace && precedence.ids === 'carrier')) {
      for (const name of this.#idNames) changes.delete(name);
    } else if (context.isValid) this.#rewriteIds(given, changes, context, present);
    for (const name of changes.keys()) if (signed.has(name.toLowerCase())) changes.delete(name);
    return changes;
  }

  /** The baggage to write, and the lower-case keys whose value in the carrier must give way to it. */
  #reconcileBaggage(given: TextCarrier, { context, precedence }: Injection, signed: Set<string>) {
    const theirs = new Map(
      [new BaggageCodec(), this.#jaeger]
        .flatMap((codec) => Object.entries(codec.extract(given)?.baggage ?? {}))
        .map(([key, value]) => [key.toLowerCase(), value]),
    );
    const received = context._samplingState.root?.baggage;
    const outdated = new Set<string>();
    const items = Object.entries(context.baggage).map(([key, own]) => {
      const lowerCase = key.toLowerCase();
      const value = theirs.get(lowerCase) ?? own;
      // A proxy forwards the value that came in, which the span may have changed since.
      const spanWins = precedence.baggage === 'span' || value === received?.[key];
      const isSigned = signed.has('baggage') || signed.has(this.#prefix + lowerCase);
      if (value === own || !spanWins || isSigned) return [key, value];
      outdated.add(lowerCase);
      return [key, own];
    });
    return { baggage: Object.fromEntries(items), outdated };
  }

  /**
   * The formats in the carrier that are the tracer's business: those that it writes, and any other
   * that names the span's trace. What is left belongs to another tracing system, such as a mesh.
   */
  #formatsToRewrite(given: TextCarrier, ours: HeaderChanges, context: SpanContext): Present[] {
    const written = this.#idFormats.filter(({ names }) => ours.has(names[0]));
    if (written.length === 0) return [];
    return this.#idFormats.flatMap((format) => {
      const headers = format.names.filter((name) => name in given);
      if (headers.length === 0) return [];
      const ids = format.codec.extract(
        Object.fromEntries(headers.map((name) => [name, given[name]])),
      );
      const relation = relationOf(ids, context);
      const isWritten = written.some(({ family }) => family === format.family);
      return isWritten || (ids?.isValid && relation === 'same') ? [{ format, relation }] : [];
    });
  }

  /** Makes every format name the span, with nothing left over from the one that it named before. */
  #rewriteIds(
    given: TextCarrier,
    changes: HeaderChanges,
    context: SpanContext,
    present: readonly Present[],
  ): void {
    for (const { format } of present) {
      const headers: TextCarrier = {};
      format.codec.inject(context, headers);
      for (const name of format.names) if (!changes.has(name)) changes.set(name, headers[name]);
    }
    if (!changes.has('traceparent') || !('tracestate' in given)) return;
    const own = context._samplingState.traceState;
    // A `tracestate` belongs to the `traceparent` that it came with.
    if (present.some(({ format, relation }) => format.family === 'w3c' && relation !== 'same')) {
      changes.set('tracestate', own || undefined);
      return;
    }
    const theirs = TraceState.parse(listText(given.tracestate) ?? '');
    const merged = theirs.followedBy(TraceState.parse(own)).serialize();
    if (merged === theirs.serialize()) changes.delete('tracestate');
    else changes.set('tracestate', merged);
  }
}

interface Present {
  readonly format: IdFormat;
  readonly relation: 'same' | 'other' | 'none';
}

/** Which trace a header names. B3 can hold a sampling decision alone, which may be another's too. */
function relationOf(ids: SpanContext | undefined, context: SpanContext): Present['relation'] {
  if (ids?.isValid) return ids.toTraceId() === context.toTraceId() ? 'same' : 'other';
  return ids?.samplingFinalized && ids.isSampled() !== context.isSampled() ? 'other' : 'none';
}

/** The values of a name that repeats become a list. */
function byLowerCaseName(entries: readonly HeaderEntry[]): TextCarrier {
  const headers: TextCarrier = Object.create(null);
  for (const [name, value] of entries) {
    if (value === undefined || value === null) continue;
    const key = name.toLowerCase();
    headers[key] = key in headers ? [headers[key], value].flat() : value;
  }
  return headers;
}

/** The entries that the changes leave alone, and then the new ones. */
export function withChanges(
  entries: readonly HeaderEntry[],
  changes: HeaderChanges,
): HeaderEntry[] {
  const changed: string[] = [];
  const added: HeaderEntry[] = [];
  for (const change of changes) {
    changed.push(change[0].toLowerCase());
    if (change[1] !== undefined) added.push(change);
  }
  return entries.filter(([name]) => !changed.includes(name.toLowerCase())).concat(added);
}
