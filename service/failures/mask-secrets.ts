import { unescape as percentDecode } from 'node:querystring';

const MASK = '********';

/** Such as `api`, `v1` or `TraceService`. Any other segment of a path may be a key. */
const PATH_WORD = /^(?:[a-z][a-z_-]{0,19}\d?(?:\.|$))*$/i;
/** Capitals that begin no word, as in a random key of letters alone. */
const STRAY_CAPITAL = /^(?=.*[a-z]).*[A-Z](?![a-z]{2})/;
const URL_PARTS =
  /\b([a-z][a-z+]{1,15}:\/\/)(?:[^\s/]*@)?([^\s/?#"]*)([^\s"]*?)(?=[.,:]?(?:[\s"]|$))/gi;
const SCHEME_AND_VALUE = /\b(Bearer|Basic) +[^\s"]+/g;
const NAME_AND_VALUE = /((?:token|secret|password|authorization|key)"?(?:=|: ?)"?)[^\s"&,]+/gi;
/** V8 quotes the text around a syntax error, and redaction has not seen that text. */
const QUOTED_JSON = /, (?:\.\.\.)?".*"(?:\.\.\.)? is not valid JSON/s;
/** So does `throwInvalid`, with the value that it refuses. */
const QUOTED_VALUE = /( must be [^"]{1,60}, not )(?:"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*$)/g;

function isWord(segment: string): boolean {
  return PATH_WORD.test(segment) && !STRAY_CAPITAL.test(segment);
}

/** Drops the query string, and masks each segment that is not a word. */
export function maskPath(path: string): string {
  return path
    .replace(/[?#].*/s, '')
    .split('/')
    .map((segment) => (isWord(segment) ? segment : MASK))
    .join('/');
}

/** Masking a shorter value, such as the `1` of `?v=1`, would garble the text around it. */
const MIN_SECRET_LENGTH = 4;

/** The parts of a URL that may be credentials, as written and as sent, and `others`. Longest first. */
export function secretsOf(url: URL, others: readonly string[]): string[] {
  const { username, password, pathname, search } = url;
  const written = [
    username,
    password,
    ...pathname.split('/').filter((segment) => !isWord(segment)),
    ...search.split('&').map((parameter) => parameter.replace(/^\??([^=]*=)?/, '')),
  ];
  const basic = username || password ? percentDecode(`${username}:${password}`) : '';
  return [
    ...written,
    ...written.map(percentDecode),
    Buffer.from(basic).toString('base64'),
    ...others,
  ]
    .filter(({ length }) => length >= MIN_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length);
}

export function maskKnown(text: string, secrets: readonly string[]): string {
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

/** Masks quoted input, and what looks like a credential, in text that a sender or another server has written. */
export function maskCredentials(text: string): string {
  return text
    .replace(QUOTED_JSON, '')
    .replace(QUOTED_VALUE, `$1${MASK}`)
    .replace(URL_PARTS, (_url, scheme, host, path) => scheme + host + maskPath(path))
    .replace(SCHEME_AND_VALUE, `$1 ${MASK}`)
    .replace(NAME_AND_VALUE, `$1${MASK}`);
}
