import { clipped } from '../../analysis/format';
import { CommandError } from '../terminal/terminal';
import { getJson } from './api';
import type { Server } from './server';

/** A mistyped name must not read as a healthy service. */
export async function checkService(server: Server, name: string): Promise<void> {
  const answer = await getJson<{ data?: unknown; errors?: unknown[] } | null>(
    server,
    '/api/services',
    {},
  );
  // A list that comes with errors may not be whole.
  if (!Array.isArray(answer?.data) || answer.errors?.length || answer.data.includes(name)) return;
  const known = answer.data.length > 0 ? ` The server has: ${clipped(answer.data.join(', '))}` : '';
  throw new CommandError(`There is no service "${clipped(name)}".${known}`);
}
