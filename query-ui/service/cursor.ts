import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { TraceSort } from '../../query-language/trace-summary';
import { badRequest, type QueryError } from './errors';

const VERSION = '1';
/** It detects accidents and needs no secret, since a cursor shows nothing that a search does not. */
const CHECKSUM_BYTES = 6;
const MAX_INFLATED_BYTES = 16 * 1024;

interface Search {
  readonly query: string;
  readonly sort: TraceSort;
}

interface Cursor {
  /** The time range of the first page, so that "now" stays what it was. */
  readonly fromUs: number;
  readonly toUs: number;
  /** The store's own cursor. */
  readonly continuation: string;
}

/** It holds all that the next page needs, so any query process can answer that. */
export function encodeCursor(search: Search, { fromUs, toUs, continuation }: Cursor): string {
  const fields = [fingerprintOf(search), fromUs, toUs, continuation];
  return withChecksum(deflateRawSync(JSON.stringify(fields)));
}

export function decodeCursor(search: Search, text: string): Cursor {
  const [fingerprint, fromUs, toUs, continuation] = fieldsOf(text);
  const isValid =
    typeof fromUs === 'number' && typeof toUs === 'number' && typeof continuation === 'string';
  if (!isValid) throw invalidCursor();
  if (fingerprint !== fingerprintOf(search)) {
    throw badRequest(
      'cursor belongs to another search; send it with the same q and sort, or start again without it',
    );
  }
  return { fromUs, toUs, continuation };
}

export function invalidCursor(): QueryError {
  return badRequest(
    'cursor is not one that this server gave out; send nextCursor unchanged, or start again without it',
  );
}

function fieldsOf(text: string): unknown[] {
  const deflated = Buffer.from(text.slice(VERSION.length), 'base64url').subarray(CHECKSUM_BYTES);
  if (withChecksum(deflated) !== text) return [];
  try {
    const json = inflateRawSync(deflated, { maxOutputLength: MAX_INFLATED_BYTES }).toString();
    const fields: unknown = JSON.parse(json);
    return Array.isArray(fields) ? fields : [];
  } catch {
    return [];
  }
}

function withChecksum(deflated: Buffer): string {
  const checksum = createHash('sha256').update(deflated).digest().subarray(0, CHECKSUM_BYTES);
  // The version comes first, so that no cursor begins with a dash and is taken for a flag.
  return VERSION + Buffer.concat([checksum, deflated]).toString('base64url');
}

function fingerprintOf({ query, sort }: Search): string {
  return createHash('sha256').update(`${sort} ${query.trim()}`).digest('base64url').slice(0, 11);
}
