/** The state of all alerts, and the messages that are not delivered yet. */
export interface AlertDocument {
  /** How many times it has been replaced. An empty store has revision 0, and no text. */
  readonly revision: number;
  readonly text: string;
}

export const NO_ALERT_DOCUMENT: AlertDocument = { revision: 0, text: '' };

/**
 * One document that all query processes share. It changes as a whole, so an alert's new state and
 * the message about it are stored together or not at all.
 */
export interface AlertStore {
  read(): Promise<AlertDocument>;
  /**
   * Compare-and-swap: makes `text` the next revision, if `revision` is still the latest. Of several
   * calls for one revision, at most one resolves to true. After false or an error, read again.
   */
  replace(revision: number, text: string): Promise<boolean>;
  close(): Promise<void>;
}

export class MemoryAlertStore implements AlertStore {
  #document = NO_ALERT_DOCUMENT;

  async read(): Promise<AlertDocument> {
    return this.#document;
  }

  async replace(revision: number, text: string): Promise<boolean> {
    if (revision !== this.#document.revision) return false;
    this.#document = { revision: revision + 1, text };
    return true;
  }

  async close(): Promise<void> {}
}
