// What an operator can do about a collector's failure. Each is a sentence with no final stop.

const BY_STATUS: Record<number, string> = {
  401: 'Set --collector-token to a token that it knows; for --forward, put one in the URL',
  403: 'The token needs the scope ingest, and any proxy must let the request through',
  404: 'The URL must be the base of an OTLP HTTP endpoint, usually on port 4318',
  429: "Raise the token's rate limit, or send fewer spans",
  500: 'Its own log should say why',
};

const BY_CODE: [RegExp, string][] = [
  [/ALTNAME/, 'Its certificate must be for the name in the URL, or in ?server-name='],
  [
    /ALERT_.*(CERTIFICATE|UNKNOWN_CA)/,
    'It needs a --tls-client-cert from an authority that it trusts',
  ],
  [
    /SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/,
    'Set --tls-ca to the authority that signed its certificate',
  ],
  [/EPROTO|WRONG_VERSION/, 'If it does not speak TLS, use http://'],
  [/ECONNRESET/, 'If this lasts, check whether it wants https://, or another --tls-client-cert'],
];

export function explainStatus(status: number): string {
  const isRedirect = status >= 300 && status < 400;
  const advice = isRedirect
    ? 'Redirects are not followed, so give the final URL'
    : BY_STATUS[status === 405 || status === 415 ? 404 : status];
  return advice ? `HTTP ${status}. ${advice}` : `HTTP ${status}`;
}

export function explainError(error: unknown): string {
  const { message, code = '', reason } = error as NodeJS.ErrnoException & { reason?: string };
  if (code === 'ABORT_ERR') return 'it did not answer in time';
  const advice = BY_CODE.find(([pattern]) => pattern.test(code))?.[1];
  // OpenSSL's `reason` is its message without the codes and the paths of its source.
  const what = (reason ?? message).trim() || code;
  return advice ? `${what}. ${advice}` : what;
}
