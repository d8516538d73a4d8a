import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished, vi } from 'vitest';
import { makeSpan } from '../../test/support/spans';
import { parseStoreUrl } from './address';
import { openClickHouseWriter } from './clickhouse-writer';
import { Connection } from './connection';

// These cases need a fake server. The rest is under test/interop/clickhouse/.

interface Script {
  version?: string;
  /** Its answer to everything. */
  error?: string;
  onInsert?(response: ServerResponse, token: string | null): void;
}

async function openAgainst({ version = '26.3.1.1', error, onInsert }: Script) {
  const server = createServer(async (request, response) => {
    const fields = new URL(request.url ?? '', 'http://server').searchParams;
    const sql = await text(request);
    if (error) response.writeHead(404).end(error);
    else if (fields.has('query')) onInsert?.(response, fields.get('insert_deduplication_token'));
    else response.end(sql.includes('version()') ? `${JSON.stringify({ version })}\n` : '');
  });
  const listen = (port: number) => once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  await listen(0);
  onTestFinished(stop);
  const { port } = server.address() as AddressInfo;
  const writer = await openClickHouseWriter(parseStoreUrl(`clickhouse://127.0.0.1:${port}`), {});
  onTestFinished(() => writer.close());
  return { writer, stop, restart: () => listen(port) };
}

it('does not start on a server that is too old', async () => {
  const error = 'Code: 115, e.displayText() = DB::Exception: Unknown setting async_insert';
  for (const script of [{ version: '26.2.9.1' }, { version: '25.12.1.1' }, { error }]) {
    await expect(openAgainst(script)).rejects.toThrow('needs ClickHouse 26.3 or later');
  }
  await openAgainst({ version: '27.1.1.1' });
});

it('does not take a page with the status 200 for a commit', async () => {
  const { writer } = await openAgainst({ onInsert: (response) => response.end('Back soon') });
  await expect(writer.write([makeSpan()])).rejects.toThrow('Back soon');
});

it('gives an insert a new token once its server has been down', async () => {
  const tokens: unknown[] = [];
  const { writer, stop, restart } = await openAgainst({
    onInsert(response, token) {
      if (tokens.push(token) === 1) response.destroy();
      else if (tokens.length === 2) stop();
      else response.end();
    },
  });
  const { insert } = Connection.prototype;
  const spy = vi.spyOn(Connection.prototype, 'insert');
  onTestFinished(() => spy.mockRestore());
  spy.mockImplementation(function (this: Connection, ...given) {
    return insert.apply(this, given).catch(async (error) => {
      if (error.wasRefused) await restart();
      throw error;
    });
  });
  await writer.write([makeSpan()]);
  expect(tokens.map((token) => token === tokens[0])).toEqual([true, true, false]);
});
