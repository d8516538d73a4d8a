import { expect, it } from 'vitest';
import { type Contract, libraryContract, runApp } from './support/contract';
import { factsOf, rowsBelow } from './support/outline';

const STOCK_ERROR = {
  'error.kind': 'StockError',
  message: 'out of teapots',
  stack: expect.stringContaining('outOfStock'),
};
const COUNT = ['answered', 'client shop.Stock/Count', ' server shop.Stock/Count', '  handled'];

const contract: Contract = {
  app: 'grpc',
  libraries: ['@grpc/grpc-js'],
  imports: { grpc: '@grpc/grpc-js' },
  config: () => ({}),
  expected: {
    unary: [
      'answered',
      [
        'client shop.Stock/Count',
        {
          'rpc.system.name': 'grpc',
          'rpc.method': 'shop.Stock/Count',
          'rpc.response.status_code': 'OK',
          'server.address': '127.0.0.1',
          'server.port': expect.any(Number),
        },
      ],
      ' server shop.Stock/Count',
      '  handled',
    ],
    "the call's own interceptors": COUNT,
    'an error': [
      'answered',
      'client shop.Stock/Fail !',
      [' server shop.Stock/Fail !', STOCK_ERROR],
    ],
    'a throw': [
      'answered',
      'client shop.Stock/Throw !',
      [' server shop.Stock/Throw !', STOCK_ERROR],
    ],
    'not found': [
      'answered',
      ['client shop.Stock/Find !', { 'error.type': 'NOT_FOUND' }],
      ' server shop.Stock/Find',
    ],
    stream: [['client shop.Stock/List', { 'rpc.messages_received': 1 }], ' server shop.Stock/List'],
    'a stream that fails': [
      'client shop.Stock/FailList !',
      [' server shop.Stock/FailList !', STOCK_ERROR],
    ],
  },
};

libraryContract(() => contract);

it("leaves a call to the middleware's interceptors, where the app has them", async () => {
  const withMiddleware = { ...contract, config: () => ({ middleware: 'spanline-client' }) };
  const { spans } = await runApp(withMiddleware, 'current', 20, 'CommonJS');
  const rows = rowsBelow(spans, spans.find(({ name }) => name === 'unary') ?? spans[0]);
  expect(rows.map(({ line }) => line)).toEqual(COUNT);
  expect(rows.slice(1, 3).map(({ span }) => factsOf(span)['rpc.service'])).toEqual([
    'shop.Stock',
    'shop.Stock',
  ]);
});
