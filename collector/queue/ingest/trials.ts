import { Poison } from '../message';
import type { Link } from '../nats/link';
import type { Delivery } from './inbox';

const MAX_DEATHS = 3;

/**
 * Finds the message that kills its reader. A count of deliveries cannot, since restarts during an
 * outage raise that too. So a mark is left in NATS while a suspect is worked on alone, and taken away
 * after, whether the commit failed or not. A mark that stays is a death.
 */
export class Trials {
  constructor(private readonly link: Link) {}

  /** Throws `Poison`. If NATS does not answer, the suspect has the benefit of the doubt. */
  async checkRecord(delivery: Delivery): Promise<void> {
    const deaths = await this.#marksOf(delivery).catch(() => 0);
    if (deaths < MAX_DEATHS) return;
    throw new Poison('killed_reader', `${deaths} ingesters died while they worked on it alone.`);
  }

  /** Gives the function that takes the mark away. */
  async mark(delivery: Delivery): Promise<() => Promise<void>> {
    const { link } = this;
    const made = await quietly(() => link.session().client.publish(this.#subjectOf(delivery)));
    return async () => {
      if (!made) return;
      await quietly(() =>
        link.session().manager.streams.deleteMessage(made.stream, made.seq, false),
      );
    };
  }

  async #marksOf(delivery: Delivery): Promise<number> {
    const subject = this.#subjectOf(delivery);
    const { streams } = this.link.session().manager;
    const { state } = await streams.info(this.link.names.trials.stream, {
      subjects_filter: subject,
    });
    return state.subjects?.[subject] ?? 0;
  }

  #subjectOf({ id }: Delivery): string {
    return `${this.link.names.trials.subject}.${id}`;
  }
}

/** Storing the message matters more than the record of it. */
async function quietly<Result>(act: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await act();
  } catch {
    return undefined;
  }
}
