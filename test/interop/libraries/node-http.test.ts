import { expect } from 'vitest';
import { libraryContract } from './support/contract';

libraryContract(() => ({
  app: 'http2',
  libraries: ['http2'],
  imports: { http2: 'node:http2' },
  expected: {
    stream: [
      'answered',
      ['client POST', { 'server.address': '127.0.0.1', 'http.response.status_code': 200 }],
      [' server POST', { 'network.protocol.version': '2', 'url.query': 'token=REDACTED' }],
      '  handled',
    ],
    request: ['answered', 'client GET', [' server GET', { 'http.status_code': 200 }], '  handled'],
    'a 503': ['answered', 'client GET !', [' server GET !', { 'error.type': '503' }], '  handled'],
    reset: [
      ['client GET !', { 'exception.message': expect.stringContaining('INTERNAL_ERROR') }],
      [' server GET !', { 'error.kind': 'StockError', 'error.type': 'StockError' }],
    ],
    'a header that is not allowed': ['client GET !'],
  },
}));

libraryContract(() => ({
  app: 'ws',
  libraries: ['http'],
  imports: { ws: 'ws' },
  external: ['bufferutil', 'utf-8-validate'],
  expected: {
    accepted: [
      ['client GET', { 'http.status_code': 101 }],
      [' server GET (websocket)', { 'http.response.status_code': 101 }],
      '  connected',
    ],
    refused: ['client GET !', [' server GET (websocket)', { 'http.response.status_code': 401 }]],
    dropped: ['client GET !', [' server GET (websocket) !', { 'http.aborted': true }]],
  },
  check(rowsOf) {
    const [, handshake, connected] = rowsOf('accepted').map(({ span }) => span);
    expect(handshake.endTimeNs - connected.endTimeNs).toBeLessThan(300_000_000n);
  },
}));
