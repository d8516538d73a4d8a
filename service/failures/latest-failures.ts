import { asPlainText } from '../plain-text';
import { maskCredentials, maskKnown } from './mask-secrets';

export interface Sender {
  readonly address?: string;
  readonly userAgent?: string;
}

/** Each is a constant of the program and never a sender's text, which bounds the kinds. */
export interface FailureKind {
  readonly stage: string;
  readonly cause: string;
  /** Left out where a stage has only one. */
  readonly protocol?: string;
}

export interface Failure extends FailureKind {
  readonly atUs: number;
  readonly reason: string;
  readonly sender?: string;
  readonly userAgent?: string;
}

export const MAX_FAILURE_TEXT = 400;
const MAX_USER_AGENT = 120;
/** Bounds the work of masking. */
const MAX_SCANNED_TEXT = 2000;

/**
 * The latest failure of each kind, for the Status page. Metrics count failures, but a label cannot
 * hold a sender or a reason, and the log holds most of them back.
 */
export class LatestFailures {
  readonly #byKind = new Map<string, Failure>();

  /** @param secrets the tokens of the moment */
  constructor(private readonly secrets: () => readonly string[] = () => []) {}

  get all(): Failure[] {
    return [...this.#byKind.values()];
  }

  /** Returns what is kept, whose text is safe to show. */
  record(kind: FailureKind, reason: string, { address, userAgent }: Sender = {}): Failure {
    const failure = {
      ...kind,
      atUs: Date.now() * 1000,
      reason: this.#clean(reason, MAX_FAILURE_TEXT),
      sender: address?.replace(/^::ffff:/, ''),
      userAgent: userAgent && this.#clean(userAgent, MAX_USER_AGENT),
    };
    this.#byKind.set(`${kind.stage} ${kind.protocol} ${kind.cause}`, failure);
    return failure;
  }

  /** Masks before it truncates: a truncated secret may no longer match. */
  #clean(text: string, maxLength: number): string {
    const scanned = maskKnown(text, this.secrets()).slice(0, MAX_SCANNED_TEXT);
    const plain = asPlainText(maskCredentials(scanned).replace(/\s+/g, ' ').trim());
    return (plain.length > maxLength ? `${plain.slice(0, maxLength - 1)}…` : plain).toWellFormed();
  }
}
