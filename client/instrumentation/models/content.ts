/*
 * Prompts and answers as JSON, in the shape of OpenTelemetry's conventions. Only text is kept: an
 * image, a file or a tool's call is shown by its type. Text is cut before it is encoded, so that the
 * attribute stays valid JSON.
 */

/** For each attribute. */
const MAX_CHARACTERS = 16_384;
const MAX_MESSAGES = 64;
const MAX_PARTS = 16;
const MAX_NAME_LENGTH = 64;

export interface PromptMessage {
  readonly role?: string;
  /** Text, or a list of parts. */
  readonly content?: unknown;
}

interface Part {
  readonly type: string;
  readonly content?: string;
}

/** Hands out the characters of one attribute. */
class TextBudget {
  left = MAX_CHARACTERS;

  take(text: string): string {
    const kept = text.slice(0, this.left);
    this.left -= kept.length;
    return kept;
  }
}

export function systemInstructions(content: unknown): string | undefined {
  return content ? JSON.stringify(partsOf(content, new TextBudget())) : undefined;
}

/** Of a long conversation it keeps the end, which is what the model is answering. */
export function inputMessages(messages: readonly PromptMessage[] | undefined): string | undefined {
  if (!Array.isArray(messages)) return undefined;
  const budget = new TextBudget();
  const kept = [];
  for (const message of messages.slice(-MAX_MESSAGES).reverse()) {
    if (budget.left === 0) break;
    kept.unshift({ role: nameOf(message?.role, 'tool'), parts: partsOf(message?.content, budget) });
  }
  return JSON.stringify(kept);
}

/** Collects the text of each alternative answer. */
export class AnswerText {
  readonly #budget = new TextBudget();
  readonly #choices: string[] = [];

  append(text: string, choice: number): void {
    this.#choices[choice] = (this.#choices[choice] ?? '') + this.#budget.take(text);
  }

  asMessages(finishReasons: readonly string[]): string | undefined {
    const messages = this.#choices.flatMap((content, choice) => ({
      role: 'assistant',
      parts: [{ type: 'text', content }],
      finish_reason: finishReasons[choice],
    }));
    return messages.length > 0 ? JSON.stringify(messages) : undefined;
  }
}

function partsOf(content: unknown, budget: TextBudget): Part[] {
  if (typeof content === 'string') return [{ type: 'text', content: budget.take(content) }];
  if (!Array.isArray(content)) return [];
  return content
    .slice(0, MAX_PARTS)
    .map((part: { type?: unknown; text?: unknown } | undefined) =>
      typeof part?.text === 'string'
        ? { type: 'text', content: budget.take(part.text) }
        : { type: nameOf(part?.type, 'unknown') },
    );
}

function nameOf(name: unknown, otherwise: string): string {
  return typeof name === 'string' ? name.slice(0, MAX_NAME_LENGTH) : otherwise;
}
