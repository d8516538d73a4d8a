import { type LinkSubject, PLACEHOLDER_HINT, placeholderNamed } from './placeholders';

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

/** Why the template cannot be used, in a sentence; or nothing, if it can. */
export function faultIn({ name, url }: LinkTemplate): string | undefined {
  if (name === '' || name.length > MAX_NAME_LENGTH) {
    return `Its name must have 1 to ${MAX_NAME_LENGTH} characters.`;
  }
  if (!/^https?:\/\//i.test(url)) return 'Its URL must start with http:// or https://.';
  if (url.length > MAX_URL_LENGTH) return `Its URL may have at most ${MAX_URL_LENGTH} characters.`;
  if (/\p{Cc}/u.test(url)) return 'Its URL must not hold a tab or another control character.';
  const origin = parsed(FIXED_ORIGIN.exec(url)?.[0] ?? '');
  if (!origin) {
    return 'Its host and port must be valid and written out: placeholders may only follow a /, ? or #.';
  }
  if (origin.username || origin.password) {
    return 'Its URL must not hold a user name or password, since every visitor could read them.';
  }
  if (DOT_SEGMENT.test(url)) return 'Its path must not have a . or .. segment.';
  const unknown = namesIn(url).find((each) => !placeholderNamed(each));
  return unknown && `{${unknown}} is unknown. Use ${PLACEHOLDER_HINT}. Write a plain { as %7B.`;
}

export function needsSpan({ url }: LinkTemplate): boolean {
  return namesIn(url).some((name) => placeholderNamed(name)?.needsSpan);
}

/** Nothing if the template is at fault, or the subject lacks one of its values. */
export function fillLink(template: LinkTemplate, subject: LinkSubject): string | undefined {
  if (faultIn(template)) return undefined;
  let isWhole = true;
  const filled = template.url.replace(PLACEHOLDER, (_, name: string) => {
    const text = placeholderNamed(name)?.textFor(subject);
    if (text && text.length <= MAX_URL_LENGTH) return percentEncoded(text);
    isWhole = false;
    return '';
  });
  if (!isWhole || filled.length > MAX_URL_LENGTH || DOT_SEGMENT.test(filled)) return undefined;
  return parsed(filled)?.href;
}

function namesIn(url: string): string[] {
  return [...url.matchAll(PLACEHOLDER)].map(([, name]) => name);
}

function percentEncoded(text: string): string {
  // `encodeURIComponent` throws at half a surrogate pair, and leaves five marks as they are.
  return encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd')).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function parsed(url: string): URL | undefined {
  try {
    return new URL(url);
  } catch {
    return undefined;
  }
}
