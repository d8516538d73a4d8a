import * as http from 'node:http';
import * as https from 'node:https';
import { addAbortSignal } from 'node:stream';

export interface HttpRequest extends https.RequestOptions {
  /** Aborts the request, also while the response's body is being read. */
  readonly signal?: AbortSignal;
  /** A second signal. Node 20 may lack `AbortSignal.any`, or collect a timeout within one. */
  readonly deadline?: AbortSignal;
  readonly maxBytes: number;
  readonly body?: string | Buffer;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

/** Buffers the response. Unlike `fetch`, it allows any port, credentials in the URL and a private CA. */
export async function sendRequest(
  url: URL,
  { maxBytes, body, deadline, ...options }: HttpRequest,
): Promise<HttpResponse> {
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, options, resolve);
    if (deadline) addAbortSignal(deadline, request);
    request.on('error', reject).end(body);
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
