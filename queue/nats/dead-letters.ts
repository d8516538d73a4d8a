import type { Message, PoisonMessage } from '../message';
import type { DeadLetter, DeadLetterQueue } from '../queue';
import { asHeader, messageFrom, publish, type Session } from './session';
import { Code, hasCode, type StreamNames } from './streams';

const [CAUSE, REASON] = ['Spanline-Cause', 'Spanline-Reason'];
const MAX_REASON_LENGTH = 400;
/** What the headers of a dead letter take at most. */
const HEADER_BYTES = 900;

/** The dead-letter queue, as a stream of its own. */
export class NatsDeadLetters implements DeadLetterQueue {
  constructor(
    private readonly session: Session,
    private readonly names: Record<'spans' | 'deadLetters', StreamNames>,
  ) {}

  async add(message: Message, id: string, { kind, message: reason }: PoisonMessage): Promise<void> {
    // A collector leaves this room. Only another program's message can be too large.
    const room = (this.session.connection.info?.max_payload ?? 0) - HEADER_BYTES;
    const note = message.body.length > room ? `Only its first ${room} bytes are kept. ` : '';
    const headers = {
      ...message.headers,
      [CAUSE]: kind,
      [REASON]: asHeader(note + reason, MAX_REASON_LENGTH),
    };
    const body = message.body.subarray(0, room);
    await publish(this.session, this.names.deadLetters.subject, { headers, body }, id);
  }

  /** Those that are there now, oldest first. */
  async *all(): AsyncGenerator<DeadLetter> {
    const { state } = await this.session.manager.streams.info(this.names.deadLetters.stream);
    for (let number = Math.max(1, state.first_seq); number <= state.last_seq; number++) {
      const found = await this.get(number);
      if (found) yield found;
    }
  }

  async get(number: number): Promise<DeadLetter | undefined> {
    const stored = await this.session.manager.streams
      .getMessage(this.names.deadLetters.stream, { seq: number })
      .catch((error) => {
        if (!hasCode(error, Code.messageNotFound)) throw error;
      });
    if (!stored) return undefined;
    const { data, header, time } = stored;
    const [cause, reason] = [header.get(CAUSE), header.get(REASON)];
    return { number, time: time.toISOString(), cause, reason, message: messageFrom(data, header) };
  }

  async replay(entry: DeadLetter): Promise<void> {
    const { number, time, message } = entry;
    await publish(this.session, this.names.spans.subject, message, `back-${number}-${time}`);
    await this.delete(entry);
  }

  async delete({ number }: DeadLetter): Promise<void> {
    await this.session.manager.streams.deleteMessage(this.names.deadLetters.stream, number, false);
  }
}
