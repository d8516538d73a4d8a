import { expect } from 'vitest';
import { libraryContract } from './support/contract';

libraryContract((versions) => ({
  app: 'graphql',
  libraries: ['graphql'],
  imports: { graphql: 'graphql' },
  lowestNode: versions === 'current' ? 22 : 20,
  expected: {
    query: [
      ['query GetItem', { 'graphql.operation.type': 'query', 'graphql.operation.name': 'GetItem' }],
      ' resolved',
    ],
    'one of two': ['mutation B', ' resolved'],
    execute: ['query', ' resolved'],
    synchronous: ['query', ' resolved'],
    'a resolver that throws': [
      [
        'query GetStock !',
        {
          'exception.type': 'StockError',
          'exception.message': 'out of teapots',
          'exception.stacktrace': expect.stringContaining('outOfStock'),
          'graphql.error.count': 2,
          'graphql.error.path': 'stock',
        },
      ],
    ],
    'an unknown operation': ['GraphQL Operation !'],
  },
}));
