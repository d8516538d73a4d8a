import { REGISTERED, REGISTRY } from '../../opentelemetry/registration';
import { classHook } from '../class-hook';
import type { CallWatcher, Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import { AnswerWatcher } from './answer-watcher';
import type { PromptMessage } from './content';
import { type ModelApi, ModelCall, type ModelRequest } from './model-call';

/*
 * The SDK makes a span of its own for each call, through OpenTelemetry's API. Where the app has set
 * that up in any way, the SDK's span stands and we make none. Otherwise ours takes its place, so
 * that all models' calls read alike and obey the same setting for content.
 */

interface Client {
  readonly baseURL: string;
  readonly _genAIProviderName?: string;
  readonly openTelemetry?: {
    readonly tracerProvider?: unknown;
    readonly traces?: { readonly contentMode?: string };
  };
  _tracer?: unknown;
}

interface RequestOptions {
  /** A span that one of the SDK's helpers has started for this call. */
  readonly __span?: unknown;
  readonly openTelemetry?: unknown;
}

interface TokenCounts {
  readonly input_tokens?: number | null;
  readonly output_tokens?: number;
  readonly cache_read_input_tokens?: number | null;
  readonly cache_creation_input_tokens?: number | null;
  readonly output_tokens_details?: { readonly thinking_tokens?: number };
}

interface Message {
  readonly id?: string;
  readonly model?: string;
  readonly stop_reason?: string | null;
  readonly content?: readonly { readonly text?: string }[];
  readonly usage?: TokenCounts;
}

interface MessageEvent {
  readonly type?: string;
  readonly message?: Message;
  readonly delta?: { readonly text?: string; readonly stop_reason?: string | null };
  readonly usage?: TokenCounts;
}

/** A stream gives its counts in parts, and the input is the sum of three of them. */
const countsSoFar = new WeakMap<ModelCall, TokenCounts>();

const MESSAGES: ModelApi<
  ModelRequest & { system?: unknown; messages?: PromptMessage[] },
  Message,
  MessageEvent
> = {
  operation: 'chat',
  promptOf: ({ system, messages }) => ({ system, messages }),
  readAnswer(message, call) {
    call.identify(message);
    for (const { text } of message.content ?? []) call.addOutput(text);
    call.setFinishReason(message.stop_reason);
    addCounts(message.usage, call);
  },
  readChunk({ type, message, delta, usage }, call) {
    if (type === 'content_block_delta') call.addOutput(delta?.text);
    else if (type === 'message_start' && message) {
      call.identify(message);
      // The output is not known until the end.
      addCounts({ ...message.usage, output_tokens: undefined }, call);
    } else if (type === 'message_delta') {
      call.setFinishReason(delta?.stop_reason);
      addCounts(usage, call);
    }
  },
};

export const anthropic: Library = {
  name: '@anthropic-ai/sdk',
  modules: ['resources/messages/messages', 'resources/beta/messages/messages'].map(messagesHook),
};

function messagesHook(file: string): ModuleHook {
  const files = { commonJs: [`${file}.js`], esModules: [`${file}.mjs`] };
  const target = { package: '@anthropic-ai/sdk', versions: ['0.60', '2'], ...files } as const;
  return classHook(target, 'Messages', (prototype, hooks) => {
    hooks.wrap(prototype, 'create', ({ _client }: { _client: Client }, [request, options]) =>
      request && !tracesItself(_client, options as RequestOptions)
        ? withoutOwnSpan(_client, trace(hooks, _client, request))
        : undefined,
    );
    // It starts the SDK's span, and then calls `create`.
    hooks.wrap(prototype, 'stream', ({ _client }: { _client: Client }, [, options]) =>
      tracesItself(_client, options as RequestOptions) ? undefined : withoutOwnSpan(_client),
    );
  });
}

function trace(hooks: Hooks, client: Client, request: ModelRequest): CallWatcher | undefined {
  if (hooks.frame.isSuppressed) return undefined;
  const server = { provider: client._genAIProviderName ?? 'anthropic', baseUrl: client.baseURL };
  return new AnswerWatcher(hooks, new ModelCall(hooks, MESSAGES, request, server));
}

function tracesItself({ _tracer, openTelemetry }: Client, options?: RequestOptions): boolean {
  if (options?.__span) return true;
  if (!_tracer) return false;
  const registry = Reflect.get(globalThis, REGISTRY);
  return Boolean(
    (registry?.[REGISTERED] ?? registry)?.trace ||
      openTelemetry?.tracerProvider ||
      openTelemetry?.traces?.contentMode === 'content' ||
      options?.openTelemetry,
  );
}

/** The SDK decides whether to trace a call before the method returns. */
function withoutOwnSpan(client: Client, watcher?: CallWatcher): CallWatcher | undefined {
  const { _tracer: tracer } = client;
  if (!tracer) return watcher;
  client._tracer = undefined;
  return {
    frame: watcher?.frame,
    returned(result) {
      client._tracer = tracer;
      return watcher?.returned?.(result);
    },
    threw(error) {
      client._tracer = tracer;
      watcher?.threw?.(error);
    },
  };
}

function addCounts(added: TokenCounts | undefined, call: ModelCall): void {
  const known = Object.entries(added ?? {}).filter(([, count]) => count !== null);
  const counts: TokenCounts = { ...countsSoFar.get(call), ...Object.fromEntries(known) };
  countsSoFar.set(call, counts);
  const cacheRead = counts.cache_read_input_tokens ?? undefined;
  const cacheWrite = counts.cache_creation_input_tokens ?? undefined;
  const uncached = counts.input_tokens ?? undefined;
  call.setUsage({
    input: uncached === undefined ? undefined : uncached + (cacheRead ?? 0) + (cacheWrite ?? 0),
    output: counts.output_tokens,
    cacheRead,
    cacheWrite,
    reasoning: counts.output_tokens_details?.thinking_tokens,
  });
}
