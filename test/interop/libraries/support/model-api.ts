import type { ServerResponse } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { type ExpectedSpan, SECRET } from './contract';
import { mockServer, sendJson } from './mock-server';

/** How long a stream takes from its first event to its first token. */
const FIRST_TOKEN_MS = 30;

export const ANSWER = `{"word":"${SECRET}"}`;

export interface Answers {
  readonly whole: object;
  /** The second of them has the first token. */
  readonly events?: { readonly type?: string; readonly [field: string]: unknown }[];
}

/** The name of the model chooses a fault: `missing`, `flaky`, `stalls`, `breaks` or `cut`. */
export function modelApi(answersTo: (path: string, request: any) => Answers): () => string {
  return mockServer(async ({ url = '', headers }, body, response) => {
    const request = JSON.parse(body);
    const { model } = request;
    const error = { type: 'error', error: { type: 'api_error', message: 'No luck' } };
    response.setHeader('x-request-body', body).setHeader('retry-after-ms', '1');
    if (model === 'missing') return sendJson(response, error, 404);
    if (model === 'flaky' && headers['x-stainless-retry-count'] === '0')
      return sendJson(response, error, 503);
    const { whole, events = [] } = answersTo(url, request);
    if (model === 'cut') return response.setHeader('content-type', 'application/json').end('{"id');
    if (!request.stream) return sendJson(response, whole);
    response.setHeader('content-type', 'text/event-stream');
    for (const [at, event] of events.entries()) {
      sendEvent(response, event);
      if (at === 0) await setTimeout(FIRST_TOKEN_MS);
      if (at === 1 && model === 'stalls') return;
      if (at === 1 && model === 'breaks') return sendEvent(response, error).end();
    }
    response.end();
  });
}

function sendEvent(response: ServerResponse, event: { readonly type?: string }): ServerResponse {
  response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`);
  return response;
}

export const STREAMED = {
  'gen_ai.request.stream': true,
  'gen_ai.response.time_to_first_chunk': expect.toSatisfy(
    (seconds: number) => seconds >= (FIRST_TOKEN_MS - 2) / 1000 && seconds < 20,
  ),
};

export const chatSpans = (model: string, facts = {}): ExpectedSpan[] => [
  [`client chat ${model}`, facts],
  ' client POST',
];

/** The spans of the calls in `apps/model-calls.cjs`, given the facts of a whole answer. */
export function sharedModelSpans(facts: object): Record<string, ExpectedSpan[]> {
  const streamed = chatSpans('small', { ...facts, ...STREAMED });
  const notFound: ExpectedSpan[] = [
    ['client chat missing !', { 'error.type': 'NotFoundError', 'http.response.status_code': 404 }],
    ' client POST',
  ];
  return {
    create: chatSpans('small', { ...facts, 'server.address': '127.0.0.1' }),
    withResponse: chatSpans('small', facts),
    asResponse: chatSpans('small'),
    'awaited late': chatSpans('small', facts),
    'never awaited': chatSpans('small'),
    'a retry': [...chatSpans('flaky', facts), ' client POST !'],
    'an error': notFound,
    'an error, as a response': notFound,
    'an unhandled error': notFound,
    'a cut answer': chatSpans('cut !', { 'error.type': 'SyntaxError' }),
    stream: streamed,
    'the stream helper': streamed,
    tee: streamed,
    toReadableStream: streamed,
    'a stream that is left': chatSpans('stalls', STREAMED),
    'a stream that is aborted': chatSpans('stalls', STREAMED),
    'a stream that is dropped': chatSpans('small'),
    'a stream that fails': chatSpans('breaks !', { ...STREAMED, 'error.type': 'APIError' }),
  };
}
