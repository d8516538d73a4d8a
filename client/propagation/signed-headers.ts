import type { TextCarrier } from './codec';
import { listText, percentDecode } from './header-text';

export const SIGNATURE_HEADERS = ['authorization', 'signature', 'signature-input'];
/** AWS Signature Version 4 and Google's copy of it, in a header or in a presigned URL. */
const SIGNED_HEADERS = /SignedHeaders=([^,&\s]*)/gi;
/** The drafts of HTTP Signatures, which many APIs still use. */
const HEADERS_PARAMETER = /\bheaders="([^"]*)"/gi;
/** HTTP Message Signatures (RFC 9421) quote each name. */
const QUOTED = /"([^"]*)"/g;

/**
 * The names of the headers that a request's signature covers, in lower case. A server would refuse
 * the request if one of them changed.
 * @param headers by lower-case name
 */
export function signedHeaders(headers: TextCarrier, url: string): Set<string> {
  const [authorization, signature, input] = SIGNATURE_HEADERS.map(
    (name) => listText(headers[name]) ?? '',
  );
  const lists = [
    ...`${authorization} ${url}`.matchAll(SIGNED_HEADERS),
    ...`${authorization} ${signature}`.matchAll(HEADERS_PARAMETER),
    ...input.matchAll(QUOTED),
  ];
  return new Set(lists.flatMap(([, list]) => percentDecode(list).toLowerCase().split(/[;\s]/)));
}
