import type { RequestOptions } from 'node:http';
import type { HeaderPair } from './client-span';

/** The arguments of `http.request`, which come as `(url, options?, callback?)` or without the URL. */
export class RequestArguments {
  readonly options: RequestOptions;
  readonly #url: unknown[];
  readonly #rest: unknown[];

  constructor(words: unknown[]) {
    const optionsAt = isUrl(words[0]) ? 1 : 0;
    const original = words[optionsAt];
    this.#url = words.slice(0, optionsAt);
    this.#rest = words.slice(typeof original === 'function' ? optionsAt : optionsAt + 1);
    // Node also takes options that are hung on a URL object.
    const { method, headers } = (this.#url[0] ?? {}) as RequestOptions;
    this.options = { method, headers, ...(typeof original === 'object' ? original : undefined) };
  }

  /**
   * The same arguments with more headers, and the caller's objects unchanged. They cannot be set on
   * the request afterwards: given a list of headers, or `Expect`, Node writes its head at once.
   */
  withHeaders(added: HeaderPair[]): unknown[] {
    const headers = merged(this.options.headers, added);
    return [...this.#url, { ...this.options, headers }, ...this.#rest];
  }
}

/** Node's own test, which lets in other implementations of URL but not what `url.parse` returns. */
function isUrl(value: unknown): boolean {
  if (typeof value === 'string') return true;
  const { href, protocol, auth, path } = (value ?? {}) as Record<string, unknown>;
  return Boolean(href && protocol) && auth === undefined && path === undefined;
}

/** Ours replace those of the same name, which a proxy copies from the request that it forwards. */
function merged(original: unknown, added: HeaderPair[]): unknown {
  const stays = (name: unknown) => !added.some(([ours]) => ours === String(name).toLowerCase());
  if (!Array.isArray(original)) {
    const kept = Object.entries(original ?? {}).filter(([name]) => stays(name));
    return Object.fromEntries([...kept, ...added]);
  }
  if (Array.isArray(original[0])) return [...original.filter(([name]) => stays(name)), ...added];
  return [...original.filter((_, at) => stays(original[at - (at % 2)])), ...added.flat()];
}
