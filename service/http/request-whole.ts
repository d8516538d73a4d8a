import * as http from 'node:http';
import * as https from 'node:https';

export interface Asking extends https.RequestOptions {
  /** Ends the whole exchange, the answer's body included. */
  readonly signal: AbortSignal;
  readonly maxBytes: number;
  readonly body?: string | Buffer;
}

export interface WholeAnswer {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

/** Not `fetch`, which refuses some ports, credentials in a URL and a private authority. */
export async function requestWhole(
  url: URL,
  { maxBytes, body, ...options }: Asking,
): Promise<WholeAnswer> {
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    (url.protocol === 'https:' ? https : http)
      .request(url, options, resolve)
      .on('error', reject)
      .end(body);
  });
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`it sent over ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: Buffer.concat(chunks),
  };
}
