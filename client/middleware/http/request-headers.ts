import type { ClientRequest } from 'node:http';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { type HeaderChanges, type HeaderEntry, withChanges } from '../../propagation/header-merger';
import { SIGNATURE_HEADERS, signedHeaders } from '../../propagation/signed-headers';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { changesFor } from './client-span';

/** The headers of one `node:http` request: the application's, and the span's context among them. */
export class RequestHeaders {
  #given: HeaderEntry[];
  #changes: HeaderChanges;

  /** @param option Node takes an object, a list of pairs, or a list of names and values in turn */
  constructor(
    private readonly tracer: Tracer,
    private readonly span: Span,
    private readonly option: unknown,
    private readonly url: string,
  ) {
    this.#given = entriesOf(option);
    this.#changes = changesFor(tracer, span, this.#given, url);
  }

  /** In the form that the application used. */
  asOption(): unknown {
    const entries = withChanges(this.#given, this.#changes);
    if (!Array.isArray(this.option)) return Object.fromEntries(entries);
    return Array.isArray(this.option[0]) ? entries : entries.flat();
  }

  /** Many libraries set their headers only after they have made the request. */
  follow(request: ClientRequest): void {
    const { setHeader, appendHeader } = request;
    const own = new Map(this.#given.map(([name, value]) => [name.toLowerCase(), value]));
    request.setHeader = (name, value) => {
      const result = setHeader.call(request, name, value);
      own.set(name.toLowerCase(), value);
      for (const [changed, text] of this.#update(name.toLowerCase(), value)) {
        if (text === undefined) request.removeHeader(changed);
        else setHeader.call(request, changed, text as string);
      }
      return result;
    };
    // It appends to the application's value, and not to ours.
    request.appendHeader = (name, value) => {
      if (!request.hasHeader(name) || !this.#affectsContext(name.toLowerCase())) {
        return appendHeader.call(request, name, value);
      }
      const earlier = own.get(name.toLowerCase()) as string | string[] | undefined;
      return request.setHeader(name, earlier === undefined ? value : [earlier, value].flat());
    };
  }

  #affectsContext(name: string): boolean {
    const merger = this.tracer.formats.mergerFor(FORMAT_HTTP_HEADERS);
    return merger.isTraceHeader(name) || SIGNATURE_HEADERS.includes(name);
  }

  /** Takes a header that the application has just set, and returns what must change because of it. */
  #update(name: string, value: unknown): HeaderChanges {
    if (!this.#affectsContext(name)) return new Map();
    const before = this.#changes;
    before.delete(name);
    this.#given = withChanges(this.#given, new Map([[name, value]]));
    this.#adoptSigned(signedHeaders({ [name]: value }, ''));
    this.#changes = changesFor(this.tracer, this.span, this.#given, this.url);
    const sent = (changes: HeaderChanges, header: string): unknown =>
      changes.has(header)
        ? changes.get(header)
        : this.#given.findLast(([given]) => given.toLowerCase() === header)?.[1];
    return new Map(
      [...before.keys(), ...this.#changes.keys()]
        .filter((header) => sent(before, header) !== sent(this.#changes, header))
        .map((header) => [header, sent(this.#changes, header)]),
    );
  }

  /** A signature that covers a header of ours was made from the request as it stands now. */
  #adoptSigned(signed: ReadonlySet<string>): void {
    const covered = [...this.#changes].filter(([name]) => signed.has(name));
    const isGiven = (name: string) => this.#given.some(([given]) => given.toLowerCase() === name);
    if (covered.some(([name]) => !isGiven(name)))
      this.#given = withChanges(this.#given, new Map(covered));
  }
}

function entriesOf(option: unknown): HeaderEntry[] {
  if (!Array.isArray(option)) return Object.entries(option ?? {});
  if (Array.isArray(option[0])) return option;
  return pairsOf(option);
}

/** @param list names and values in turn */
export function pairsOf(list: readonly string[]): HeaderEntry[] {
  return list.flatMap((name, at) => (at % 2 === 0 ? [[name, list[at + 1]] as const] : []));
}
