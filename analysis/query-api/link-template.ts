/** A link to another tool. The server checks it as it starts, and the page again as it fills it. */
export interface LinkTemplate {
  readonly name: string;
  /** With placeholders, such as `https://logs.example/?q={traceId}`. */
  readonly url: string;
}

const MAX_NAME_LENGTH = 40;
const MAX_URL_LENGTH = 8192;

/** Other braces, as in the JSON of Grafana's addresses, are part of the URL. */
const PLACEHOLDER = /\{(attr:[^{}]*|[a-z][\w.:+-]*)\}/gi;
/** The host has ended before the first brace, so nothing that is filled in can add to it. */
const FIXED_ORIGIN = /^https?:\/\/[^/?#\\{}\s]+(?:[/?#]|$)/i;
/** A browser resolves these, encoded or not: a service named `..` would lead to another page. */
const DOT_SEGMENT = /^[^?#]*[/\\](?:\.|%2e){1,2}(?:[/\\?# ]|$)/i;

/** Why the template cannot be used, in a sentence. Undefined if it can. */
export function templateError({ name, url }: LinkTemplate): string | undefined {
  if (name === '' || name.length > MAX_NAME_LENGTH) {
    return `Its name must have 1 to ${MAX_NAME_LENGTH} characters.`;
  }
  if (!/^https?:\/\//i.test(url)) return 'Its URL must start with http:// or https://.';
  if (url.length > MAX_URL_LENGTH) return `Its URL may have at most ${MAX_URL_LENGTH} characters.`;
  if (/\p{Cc}/u.test(url)) return 'Its URL must not hold a tab or another control character.';
  const origin = parseUrl(FIXED_ORIGIN.exec(url)?.[0] ?? '');
  if (!origin) {
    return 'Its host and port must be valid and written out: placeholders may only follow a /, ? or #.';
  }
  if (origin.username || origin.password) {
    return 'Its URL must not hold a user name or password, since every visitor could read them.';
  }
  if (DOT_SEGMENT.test(url)) return 'Its path must not have a . or .. segment.';
  const unknown = namesIn(url).find((each) => !isKnown(each));
  return unknown && `{${unknown}} is unknown. Use ${PLACEHOLDER_HINT}. Write a plain { as %7B.`;
}

export function needsSpan({ url }: LinkTemplate): boolean {
  return namesIn(url).some((name) => OF_SPAN.test(name));
}

/** Undefined if the template is invalid, or the subject lacks one of its values. */
export function fillLink(template: LinkTemplate, subject: LinkSubject): string | undefined {
  if (templateError(template)) return undefined;
  let isComplete = true;
  const filled = template.url.replace(PLACEHOLDER, (_, name: string) => {
    const text = textFor(name, subject);
    if (text && text.length <= MAX_URL_LENGTH) return percentEncoded(text);
    isComplete = false;
    return '';
  });
  if (!isComplete || filled.length > MAX_URL_LENGTH || DOT_SEGMENT.test(filled)) return undefined;
  return parseUrl(filled)?.href;
}

function namesIn(url: string): string[] {
  return [...url.matchAll(PLACEHOLDER)].map(([, name]) => name);
}

function percentEncoded(text: string): string {
  // `encodeURIComponent` throws at half a surrogate pair, and leaves five characters unescaped.
  return encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd')).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function parseUrl(url: string): URL | undefined {
  try {
    return new URL(url);
  } catch {
    return undefined;
  }
}

/** The trace, or the span, that a link starts from. */
export interface LinkSubject {
  readonly traceId: string;
  readonly startUs: number;
  readonly endUs: number;
  readonly span?: {
    readonly spanId: string;
    readonly service: string;
    readonly operation: string;
    attribute(key: string): string | undefined;
  };
}

const PLACEHOLDER_HINT =
  '{traceId}, {spanId}, {service}, {operation}, {attr:KEY}, or a time such as {startMs}, ' +
  '{endIso} or {startSec-5m}';

const OF_SPAN = /^(?:spanId|service|operation|attr:.+)$/;
const TIME = /^(start|end)(Sec|Ms|Us|Iso)(?:([+-]\d{1,6})([smhd]))?$/;
const US_PER: Record<string, number> = {
  Us: 1,
  Ms: 1e3,
  Iso: 1e3,
  Sec: 1e6,
  s: 1e6,
  m: 60e6,
  h: 3600e6,
  d: 86_400e6,
};

/** @param name the text between the braces */
function isKnown(name: string): boolean {
  return name === 'traceId' || OF_SPAN.test(name) || TIME.test(name);
}

/** @param name one that `isKnown` */
function textFor(name: string, { traceId, span, startUs, endUs }: LinkSubject): string | undefined {
  if (name === 'traceId') return traceId;
  if (name === 'spanId' || name === 'service' || name === 'operation') return span?.[name];
  if (name.startsWith('attr:')) return span?.attribute(name.slice('attr:'.length));
  const [, edge, unit, shift = '0', shiftUnit = 's'] = TIME.exec(name) ?? [];
  // Rounded outwards, so that the range holds all of the subject.
  const [us, round] = edge === 'start' ? [startUs, Math.floor] : [endUs, Math.ceil];
  const count = round((us + Number(shift) * US_PER[shiftUnit]) / US_PER[unit]);
  // A date that is out of range has no JSON.
  return unit === 'Iso' ? (new Date(count).toJSON() ?? undefined) : String(count);
}
