import type { Message, Poison } from './message';
import { asHeader, messageFrom, publish, type Session } from './nats/session';
import { Code, hasCode, type StreamNames } from './nats/streams';

const [CAUSE, REASON] = ['Spanline-Cause', 'Spanline-Reason'];
const MAX_REASON_LENGTH = 400;
/** What the headers of a message that is set aside take at most. */
const HEADER_BYTES = 900;

export interface SetAside {
  readonly number: number;
  readonly time: string;
  readonly cause: string;
  readonly reason: string;
  readonly message: Message;
}

/** The stream of messages that cannot be stored. Nothing leaves it unless an operator says so. */
export class SetAsideStream {
  constructor(
    private readonly session: Session,
    private readonly names: Record<'spans' | 'aside', StreamNames>,
  ) {}

  async add(message: Message, id: string, { kind, message: reason }: Poison): Promise<void> {
    // A collector leaves this room. Only another program's message can be too large.
    const room = (this.session.connection.info?.max_payload ?? 0) - HEADER_BYTES;
    const note = message.body.length > room ? `Only its first ${room} bytes are kept. ` : '';
    const headers = {
      ...message.headers,
      [CAUSE]: kind,
      [REASON]: asHeader(note + reason, MAX_REASON_LENGTH),
    };
    const body = message.body.subarray(0, room);
    await publish(this.session, this.names.aside.subject, { headers, body }, id);
  }

  /** Those that are there now, oldest first. */
  async *all(): AsyncGenerator<SetAside> {
    const { state } = await this.session.manager.streams.info(this.names.aside.stream);
    for (let number = Math.max(1, state.first_seq); number <= state.last_seq; number++) {
      const found = await this.get(number);
      if (found) yield found;
    }
  }

  async get(number: number): Promise<SetAside | undefined> {
    const stored = await this.session.manager.streams
      .getMessage(this.names.aside.stream, { seq: number })
      .catch((error) => {
        if (!hasCode(error, Code.messageNotFound)) throw error;
      });
    if (!stored) return undefined;
    const { data, header, time } = stored;
    const [cause, reason] = [header.get(CAUSE), header.get(REASON)];
    return { number, time: time.toISOString(), cause, reason, message: messageFrom(data, header) };
  }

  async putBack(entry: SetAside): Promise<void> {
    const { number, time, message } = entry;
    await publish(this.session, this.names.spans.subject, message, `back-${number}-${time}`);
    await this.delete(entry);
  }

  async delete({ number }: SetAside): Promise<void> {
    await this.session.manager.streams.deleteMessage(this.names.aside.stream, number, false);
  }
}
