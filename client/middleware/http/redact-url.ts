import { percentDecode } from '../../propagation/header-text';

export const MAX_URL_LENGTH = 2048;

const REDACTED = 'REDACTED';
/** Broad on purpose: a lost value costs less than a stored credential. */
const SECRET_NAME =
  /pass|pwd|secret|token|key(?!word)|auth(?!or(?!i[sz]))|(?<!de|as)sig|cred|sess|jwt|cookie|bearer|assertion|saml|ticket|verifier|hmac|nonce|[cx]srf|(?:^|[^a-z])(?:code|sid|pw|pin|otp)$/i;
/** A JSON web token, or a URL with a user in it. */
const SECRET_VALUE = /eyJ[\w-]{8}|\/\/[^/]*@/;
const USERINFO = /^((?:[a-z][a-z\d+.-]*:)?\/\/)[^/?#]*@/i;
const MAY_HOLD_SECRETS = /[?#@;]/;

/**
 * A URL or a request target as it may be recorded: without its fragment, with its userinfo and
 * secret-looking values replaced, and cut to `MAX_URL_LENGTH` before the replacements.
 *
 *     https://ann:pw@host/a?page=2&token=x#top → https://REDACTED@host/a?page=2&token=REDACTED
 */
export function redactUrl(url: string): string {
  if (url.length <= MAX_URL_LENGTH && !MAY_HOLD_SECRETS.test(url)) return url;
  // Userinfo goes first, since the cut could take away the `@` by which it is known.
  const full = url.split('#', 1)[0].replace(USERINFO, `$1${REDACTED}@`);
  const kept = full.slice(0, MAX_URL_LENGTH);
  const isTruncated = kept.length < full.length;
  const queryAt = kept.indexOf('?');
  if (queryAt < 0) return redactPath(kept) + (isTruncated ? '…' : '');
  const pairs = kept.slice(queryAt + 1).split('&');
  // What is left of a pair may no longer look like the secret that it is.
  if (isTruncated) pairs[pairs.length - 1] = '…';
  return `${redactPath(kept.slice(0, queryAt))}?${pairs.map(redactPair).join('&')}`;
}

/** Java's servers put the session in the path: `/cart;jsessionid=1A2B`. */
function redactPath(path: string): string {
  return path.replace(/(?<=;)[^;/]+/g, redactPair);
}

function redactPair(pair: string): string {
  const equals = pair.indexOf('=');
  if (equals < 0) return holdsSecret(pair) ? REDACTED : pair;
  const name = pair.slice(0, equals);
  const isSecret = isSecretName(percentDecode(name)) || holdsSecret(pair.slice(equals + 1));
  return isSecret ? `${name}=${REDACTED}` : pair;
}

/** `user[pin]` counts as `pin`. */
function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name.replaceAll(']', ''));
}

/** A value may be a URL with secrets of its own: `next=%2Freset%3Ftoken%3Dx`. */
function holdsSecret(value: string): boolean {
  const text = percentDecode(value);
  if (SECRET_VALUE.test(text)) return true;
  if (!text.includes('=')) return false;
  return text.split(/[?&;#]/).some((part) => {
    const equals = part.indexOf('=');
    return equals > 0 && isSecretName(part.slice(0, equals));
  });
}
