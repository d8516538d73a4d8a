import { expect, it } from 'vitest';
import { libraryContract } from './support/contract';
import { ANSWER, chatSpans, modelApi, STREAMED, sharedModelSpans } from './support/model-api';
import { libraryProject, REGISTER } from './support/project';
import { runNode } from './support/run-node';

const head = { id: 'answer-1', type: 'message', role: 'assistant', model: 'small-2027' };
const input = { input_tokens: 5, cache_read_input_tokens: 4, cache_creation_input_tokens: 3 };
const content = (text: string) => [{ type: 'text', text }];

const url = modelApi(() => ({
  whole: {
    ...head,
    content: content(ANSWER),
    stop_reason: 'end_turn',
    usage: { ...input, output_tokens: 5 },
  },
  events: [
    {
      type: 'message_start',
      message: { ...head, content: content(''), usage: { ...input, output_tokens: 1 } },
    },
    { type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: ANSWER } },
    {
      type: 'message_delta',
      delta: { stop_reason: 'end_turn' },
      usage: { input_tokens: 5, cache_read_input_tokens: null, output_tokens: 5 },
    },
    { type: 'message_stop' },
  ],
}));

const facts = {
  'gen_ai.operation.name': 'chat',
  'gen_ai.provider.name': 'anthropic',
  'gen_ai.request.max_tokens': 50,
  'gen_ai.response.id': 'answer-1',
  'gen_ai.response.model': 'small-2027',
  'gen_ai.response.finish_reasons': ['end_turn'],
  'gen_ai.usage.input_tokens': 12,
  'gen_ai.usage.output_tokens': 5,
  'gen_ai.usage.cache_read.input_tokens': 4,
  'gen_ai.usage.cache_write.input_tokens': 3,
};

const OWN_SPAN = ['client anthropic.messages.create', ' client POST'];

libraryContract(() => ({
  app: 'anthropic',
  libraries: ['@anthropic-ai/sdk'],
  imports: { sdk: '@anthropic-ai/sdk' },
  config: () => ({ url: url() }),
  serial: ['an unhandled error'],
  expected: {
    ...sharedModelSpans(facts),
    beta: chatSpans('small', facts),
    'the beta stream helper': chatSpans('small', { ...facts, ...STREAMED }),
    "with the SDK's spans off": chatSpans('small', facts),
    "with the SDK's spans set up": OWN_SPAN,
    "a stream with the SDK's spans set up": OWN_SPAN,
  },
}));

it("leaves the SDK's span to an app that has registered its own tracer provider", async () => {
  const script = `
    const { tracing } = require('@opentelemetry/sdk-node');
    const exporter = new tracing.InMemorySpanExporter();
    const spanProcessors = [new tracing.SimpleSpanProcessor(exporter)];
    require('@opentelemetry/api').trace.setGlobalTracerProvider(new tracing.BasicTracerProvider({ spanProcessors }));
    const { Anthropic } = require('@anthropic-ai/sdk');
    new Anthropic({ baseURL: '${url()}', apiKey: 'fake' }).messages
      .create({ model: 'small', messages: [], max_tokens: 1 })
      .then(() => console.log(exporter.getFinishedSpans().map(({ name }) => name).join()));`;
  const { stdout, spans } = await runNode(20, libraryProject('current'), [
    ...REGISTER,
    '-e',
    script,
  ]);
  expect(stdout).toBe('anthropic.messages.create\n');
  expect(spans.map(({ name }) => name)).toEqual(['POST']);
});
