import { setTimeout as sleep } from 'node:timers/promises';
import { isPassing } from './faults';

const MAX_WAIT_MS = 5000;

/**
 * A process starts while its server is down or slow, since the two may start in any order. It does
 * not start with a fault that waiting cannot mend, such as a wrong password: that is thrown.
 * @returns the fault that may pass, if there was one
 */
export async function firstContact(attempt: Promise<unknown>): Promise<Error | undefined> {
  try {
    await Promise.race([attempt, sleep(MAX_WAIT_MS, undefined, { ref: false })]);
    return undefined;
  } catch (error) {
    if (isPassing(error)) return error;
    throw error;
  }
}
