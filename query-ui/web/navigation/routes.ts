export type Route = { view: 'search' } | { view: 'trace'; traceId: string } | { view: 'unknown' };

/** The paths are Jaeger's, so that old links work. */
export function parseRoute(path: string): Route {
  if (/^\/(search\/?)?$/.test(path)) return { view: 'search' };
  const trace = /^\/trace\/([^/]+)\/?$/.exec(path);
  return trace ? { view: 'trace', traceId: decoded(trace[1]) } : { view: 'unknown' };
}

export function searchPath(parameters = new URLSearchParams()): string {
  const query = parameters.toString();
  return query ? `/search?${query}` : '/search';
}

export function tracePath(traceId: string, spanId?: string): string {
  const path = `/trace/${encodeURIComponent(traceId)}`;
  return spanId ? `${path}?${new URLSearchParams({ span: spanId })}` : path;
}

export function linkedSpanId(parameters: URLSearchParams): string | undefined {
  // Jaeger's links to a span use `uiFind`.
  const spanId = parameters.get('span') || parameters.get('uiFind');
  return spanId?.toLowerCase().padStart(16, '0');
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
