import { classHook } from '../class-hook';
import type { Library, ModuleHook } from '../library';
import { AnswerWatcher } from './answer-watcher';
import type { PromptMessage } from './content';
import { type ModelApi, ModelCall, type ModelRequest } from './model-call';

interface Resource {
  readonly _client: { readonly baseURL: string; readonly apiVersion?: string };
}

interface Generated {
  readonly content?: string | null;
  readonly refusal?: string | null;
  readonly tool_calls?: unknown;
  readonly function_call?: unknown;
  readonly audio?: unknown;
}

/** A whole completion, or one chunk of it. */
interface Completion {
  readonly id?: string;
  readonly model?: string;
  readonly choices?: readonly {
    readonly index?: number;
    readonly finish_reason?: string | null;
    readonly message?: Generated;
    readonly delta?: Generated;
  }[];
  readonly usage?: {
    readonly prompt_tokens?: number;
    readonly completion_tokens?: number;
    readonly prompt_tokens_details?: { readonly cached_tokens?: number };
    readonly completion_tokens_details?: { readonly reasoning_tokens?: number };
  };
}

interface ModelResponse {
  readonly id?: string;
  readonly model?: string;
  readonly status?: string;
  readonly output_text?: string;
  readonly output?: readonly { readonly type?: string }[];
  readonly incomplete_details?: { readonly reason?: string };
  readonly error?: { readonly code?: string; readonly message?: string };
  readonly usage?: {
    readonly input_tokens?: number;
    readonly output_tokens?: number;
    readonly input_tokens_details?: { readonly cached_tokens?: number };
    readonly output_tokens_details?: { readonly reasoning_tokens?: number };
  };
}

interface ResponseEvent {
  readonly type?: string;
  readonly delta?: unknown;
  readonly response?: ModelResponse;
  readonly code?: string;
  readonly message?: string;
}

const CHAT: ModelApi<ModelRequest & { messages?: PromptMessage[] }, Completion, Completion> = {
  operation: 'chat',
  attributes: { 'openai.api.type': 'chat_completions' },
  promptOf: ({ messages }) => ({ messages }),
  readAnswer: readCompletion,
  readChunk: readCompletion,
};

const RESPONSES: ModelApi<
  ModelRequest & { instructions?: string; input?: string | PromptMessage[] },
  ModelResponse,
  ResponseEvent
> = {
  operation: 'chat',
  attributes: { 'openai.api.type': 'responses' },
  promptOf: ({ instructions, input }) => ({
    system: instructions,
    messages: typeof input === 'string' ? [{ role: 'user', content: input }] : input,
  }),
  readAnswer(response, call) {
    call.addOutput(response.output_text);
    readResponse(response, call);
  },
  readChunk({ type, delta, response, code, message }, call) {
    if (response) readResponse(response, call);
    else if (type === 'error') call.operation.markFailed(code ?? '_OTHER', message);
    else if (delta) call.addOutput(type === 'response.output_text.delta' ? delta : undefined);
  },
};

const EMBEDDINGS: ModelApi<ModelRequest, Completion & { data?: { embedding?: unknown }[] }> = {
  operation: 'embeddings',
  readAnswer(answer, call) {
    readCompletion(answer, call);
    const vector = answer.data?.[0]?.embedding;
    if (Array.isArray(vector))
      call.operation.set('gen_ai.embeddings.dimension.count', vector.length);
  },
};

/** The `stream`, `parse` and `runTools` helpers all call `create`. */
export const openai: Library = {
  name: 'openai',
  openTelemetry: ['openai'],
  modules: [
    createHook('resources/chat/completions/completions', 'Completions', CHAT),
    createHook('resources/responses/responses', 'Responses', RESPONSES),
    createHook('resources/embeddings', 'Embeddings', EMBEDDINGS),
  ],
};

function createHook(file: string, className: string, api: ModelApi): ModuleHook {
  const files = { commonJs: [`${file}.js`], esModules: [`${file}.mjs`] };
  const target = { package: 'openai', versions: ['5', '8'], ...files } as const;
  return classHook(target, className, (prototype, hooks) =>
    hooks.wrap(prototype, 'create', ({ _client: client }: Resource, [request]) => {
      if (!request || hooks.frame.isSuppressed) return undefined;
      const provider = client.apiVersion ? 'azure.ai.openai' : 'openai';
      const call = new ModelCall(hooks, api, request, { provider, baseUrl: client.baseURL });
      return new AnswerWatcher(hooks, call);
    }),
  );
}

function readCompletion(completion: Completion, call: ModelCall): void {
  const { choices, usage } = completion;
  call.identify(completion);
  for (const { index, finish_reason, message, delta } of choices ?? []) {
    const { content, refusal, tool_calls, function_call, audio } = message ?? delta ?? {};
    const output = content || refusal || tool_calls || function_call || audio;
    if (output) call.addOutput(output, index);
    call.setFinishReason(finish_reason, index);
  }
  if (!usage) return;
  call.setUsage({
    input: usage.prompt_tokens,
    output: usage.completion_tokens,
    cacheRead: usage.prompt_tokens_details?.cached_tokens,
    reasoning: usage.completion_tokens_details?.reasoning_tokens,
  });
}

function readResponse(response: ModelResponse, call: ModelCall): void {
  const { usage, error } = response;
  call.identify(response);
  call.setFinishReason(finishReasonOf(response));
  if (error) call.operation.markFailed(error.code ?? '_OTHER', error.message);
  if (!usage) return;
  call.setUsage({
    input: usage.input_tokens,
    output: usage.output_tokens,
    cacheRead: usage.input_tokens_details?.cached_tokens,
    reasoning: usage.output_tokens_details?.reasoning_tokens,
  });
}

/** A response has only a status. These are the words of chat completions. */
function finishReasonOf({ status, output, incomplete_details }: ModelResponse): string | undefined {
  if (status === 'failed') return 'error';
  if (status === 'completed')
    return output?.some(({ type }) => type === 'function_call') ? 'tool_calls' : 'stop';
  const reason = incomplete_details?.reason;
  return reason === 'max_output_tokens' ? 'length' : reason;
}
