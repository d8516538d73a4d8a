import type { Hooks } from '../hooks';
import { parseOrigin } from '../http/client-operation';
import type { Operation } from '../operation';
import { AnswerText, inputMessages, type PromptMessage, systemInstructions } from './content';

/** The options that the APIs name alike, or nearly. */
export interface ModelRequest {
  readonly model?: string;
  readonly stream?: boolean;
  readonly temperature?: number;
  readonly top_p?: number;
  readonly top_k?: number;
  readonly seed?: number;
  readonly max_tokens?: number;
  readonly max_completion_tokens?: number;
  readonly max_output_tokens?: number;
}

export interface Usage {
  /** With the cached ones. */
  readonly input?: number;
  readonly output?: number;
  readonly cacheRead?: number;
  readonly cacheWrite?: number;
  readonly reasoning?: number;
}

/** How to read one API's requests and answers. */
export interface ModelApi<Request extends ModelRequest = never, Answer = never, Chunk = never> {
  readonly operation: 'chat' | 'embeddings';
  readonly attributes?: Readonly<Record<string, string>>;
  promptOf?(request: Request): { system?: unknown; messages?: readonly PromptMessage[] };
  readAnswer(answer: Answer, call: ModelCall): void;
  readChunk?(chunk: Chunk, call: ModelCall): void;
}

/** A request can ask for this many alternative answers, at most. */
const MAX_CHOICES = 128;

/** The span of one call of a model, by OpenTelemetry's conventions for generative AI. */
export class ModelCall {
  readonly operation: Operation;
  readonly isStreamed: boolean;
  readonly #finishReasons: string[] = [];
  readonly #text: AnswerText | undefined;
  #hasOutput = false;

  constructor(
    hooks: Hooks,
    readonly api: ModelApi,
    request: ModelRequest,
    { provider, baseUrl }: { provider: string; baseUrl: string },
  ) {
    const model = typeof request.model === 'string' ? request.model : undefined;
    const name = model ? `${api.operation} ${model}` : api.operation;
    const operation = hooks.startOperation(name, 'client').activate();
    this.operation = operation;
    this.isStreamed = Boolean(request.stream);
    if (!operation.isRecording) return;
    const maxTokens =
      request.max_completion_tokens ?? request.max_output_tokens ?? request.max_tokens;
    operation
      .set('gen_ai.operation.name', api.operation)
      .set('gen_ai.provider.name', provider)
      .set('gen_ai.request.model', model)
      .set('gen_ai.request.stream', this.isStreamed || undefined)
      .set('gen_ai.request.max_tokens', maxTokens)
      .set('gen_ai.request.temperature', request.temperature)
      .set('gen_ai.request.top_p', request.top_p)
      .set('gen_ai.request.top_k', request.top_k)
      .set('gen_ai.request.seed', request.seed);
    for (const key in api.attributes) operation.set(key, api.attributes[key]);
    const origin = parseOrigin(baseUrl);
    operation.set('server.address', origin?.address).set('server.port', origin?.port);
    operation.describeError = (error: { status?: number }) =>
      operation.set('http.response.status_code', error?.status);
    if (!hooks.settings.capturesMessageContent || !api.promptOf) return;
    this.#text = new AnswerText();
    hooks.guarded(() => {
      const { system, messages } = api.promptOf?.(request as never) ?? {};
      operation
        .set('gen_ai.system_instructions', systemInstructions(system))
        .set('gen_ai.input.messages', inputMessages(messages));
    })();
  }

  identify({ id, model }: { readonly id?: string; readonly model?: string }): void {
    this.operation.set('gen_ai.response.id', id).set('gen_ai.response.model', model);
  }

  setUsage({ input, output, cacheRead, cacheWrite, reasoning }: Usage): void {
    this.operation
      .set('gen_ai.usage.input_tokens', input)
      .set('gen_ai.usage.output_tokens', output)
      .set('gen_ai.usage.cache_read.input_tokens', cacheRead)
      .set('gen_ai.usage.cache_write.input_tokens', cacheWrite)
      .set('gen_ai.usage.reasoning.output_tokens', reasoning);
  }

  setFinishReason(reason: string | null | undefined, choice = 0): void {
    if (reason && choice < MAX_CHOICES) this.#finishReasons[choice] = reason;
  }

  /** Takes a part of the answer: text, or anything else that the model has generated. */
  addOutput(text: unknown, choice = 0): void {
    if (typeof text === 'string' && choice < MAX_CHOICES) this.#text?.append(text, choice);
    if (this.#hasOutput || !this.isStreamed) return;
    this.#hasOutput = true;
    const { span } = this.operation;
    this.operation.set('gen_ai.response.time_to_first_chunk', (span.nowUs() - span.startUs) / 1e6);
  }

  /** @param endUs in microseconds since the epoch; by default, now */
  end(endUs?: number): void {
    const { span } = this.operation;
    if (span.durationUs >= 0) return;
    this.#describeAnswer();
    span.finishAt(endUs);
  }

  fail(error: unknown): void {
    this.#describeAnswer();
    this.operation.fail(error);
  }

  #describeAnswer(): void {
    if (!this.operation.isRecording) return;
    const reasons = this.#finishReasons.filter(Boolean);
    if (reasons.length > 0)
      this.operation.span.setAttribute('gen_ai.response.finish_reasons', reasons);
    this.operation.set('gen_ai.output.messages', this.#text?.asMessages(this.#finishReasons));
  }
}
