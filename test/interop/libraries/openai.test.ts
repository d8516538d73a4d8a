import { expect, it } from 'vitest';
import { type Contract, libraryContract, runApp } from './support/contract';
import {
  ANSWER,
  type Answers,
  chatSpans,
  modelApi,
  STREAMED,
  sharedModelSpans,
} from './support/model-api';
import { factsOf } from './support/outline';
import type { Versions } from './support/project';

const head = { id: 'answer-1', model: 'small-2027' };

function completion(): Answers {
  const usage = {
    prompt_tokens: 12,
    completion_tokens: 5,
    prompt_tokens_details: { cached_tokens: 4 },
  };
  const message = { role: 'assistant', content: ANSWER };
  const chunk = (delta: object, finish_reason: string | null = null) => ({
    ...head,
    choices: [{ index: 0, delta, finish_reason }],
  });
  return {
    whole: { ...head, choices: [{ index: 0, message, finish_reason: 'stop' }], usage },
    events: [
      chunk({ role: 'assistant', content: '' }),
      chunk({ content: ANSWER.slice(0, 4) }),
      chunk({ content: ANSWER.slice(4) }, 'stop'),
      { ...head, choices: [], usage },
    ],
  };
}

function response(model: string): Answers {
  const usage = { input_tokens: 12, output_tokens: 5, input_tokens_details: { cached_tokens: 4 } };
  const output = [{ type: 'message', content: [{ type: 'output_text', text: ANSWER }] }];
  const whole = { ...head, object: 'response', status: 'completed', output, usage };
  const failure = { status: 'failed', error: { code: 'server_error', message: 'No luck' } };
  return {
    whole: model === 'refuses' ? { ...whole, ...failure } : whole,
    events: [
      { type: 'response.created', response: { ...head, status: 'in_progress', output: [] } },
      { type: 'response.output_text.delta', delta: ANSWER },
      { type: 'response.completed', response: whole },
    ],
  };
}

const url = modelApi((path, { model }) => {
  if (path === '/responses') return response(model);
  if (path !== '/embeddings') return completion();
  const embedding = Buffer.from(new Float32Array([1, 2, 3]).buffer).toString('base64');
  return { whole: { model, data: [{ embedding }], usage: { prompt_tokens: 2 } } };
});

const facts = {
  'gen_ai.operation.name': 'chat',
  'gen_ai.provider.name': 'openai',
  'gen_ai.response.id': 'answer-1',
  'gen_ai.response.model': 'small-2027',
  'gen_ai.response.finish_reasons': ['stop'],
  'gen_ai.usage.input_tokens': 12,
  'gen_ai.usage.output_tokens': 5,
  'gen_ai.usage.cache_read.input_tokens': 4,
};

const contractOf = (versions: Versions): Contract => ({
  app: 'openai',
  libraries: ['openai'],
  imports: { openai: 'openai' },
  lowestNode: versions === 'current' ? 22 : 20,
  config: () => ({ url: url() }),
  serial: ['an unhandled error'],
  expected: {
    ...sharedModelSpans({ ...facts, 'gen_ai.request.max_tokens': 50 }),
    parse: chatSpans('small', facts),
    'parse, with an error': ['client chat missing !', ' client POST'],
    responses: chatSpans('small', { ...facts, 'openai.api.type': 'responses' }),
    'responses.parse': chatSpans('small', facts),
    'streamed responses': chatSpans('small', { ...facts, ...STREAMED }),
    'a failed response': chatSpans('refuses !', { 'error.type': 'server_error' }),
    embeddings: [
      [
        'client embeddings vectors',
        { 'gen_ai.usage.input_tokens': 2, 'gen_ai.embeddings.dimension.count': 3 },
      ],
      ' client POST',
    ],
  },
});

libraryContract(contractOf);

it('records prompts and answers when it is asked to', async () => {
  const env = { OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT: 'true' };
  const { spans } = await runApp(contractOf('current'), 'current', 22, 'CommonJS', { env });
  const finished = spans.map(factsOf).filter((one) => one['gen_ai.usage.output_tokens']);
  const distinct = (key: string) =>
    [...new Set(finished.map((one) => one[key]))].map((one) => JSON.parse(one));
  const parts = (content: string) => [{ type: 'text', content }];
  expect(distinct('gen_ai.input.messages')).toEqual([
    [{ role: 'user', parts: parts('Say s3cret') }],
  ]);
  expect(distinct('gen_ai.output.messages')).toEqual(
    ['stop', 'error'].map((finish_reason) => [
      { role: 'assistant', parts: parts(ANSWER), finish_reason },
    ]),
  );
});
