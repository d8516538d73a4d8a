import { decodeOtlpError } from '../proto/otlp/protobuf-response';
import { maskCredentials, maskKnown } from '../service/failures/mask-secrets';

const MAX_BODY_BYTES = 16 * 1024;
const MAX_QUOTED = 200;

/** What an endpoint says of its error, or nothing if the body is a web page or is not text. */
export function errorMessageIn(body: Buffer, contentType: string): string {
  if (body.length > MAX_BODY_BYTES) return '';
  if (contentType.includes('protobuf')) return decodeOtlpError(body);
  const text = body.toString();
  if (/^\s*<|[\0\ufffd]/.test(text)) return '';
  try {
    const { message } = JSON.parse(text);
    return typeof message === 'string' ? message : text;
  } catch {
    return text;
  }
}

/** An endpoint may repeat the credentials that it was sent, as in "unknown key 4f9a1c". */
export function quoteRemote(text: string, secrets: readonly string[]): string {
  const masked = maskCredentials(maskKnown(text, secrets).slice(0, 10 * MAX_QUOTED)).trim();
  return masked.length > MAX_QUOTED ? `${masked.slice(0, MAX_QUOTED)}…` : masked;
}
