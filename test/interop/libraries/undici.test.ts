import { expect } from 'vitest';
import { libraryContract } from './support/contract';

const served = (method = 'GET', failed = '') => [` server ${method}${failed}`, '  handled'];

libraryContract((versions) => ({
  app: 'undici',
  libraries: ['undici'],
  imports: { undici: 'undici' },
  lowestNode: versions === 'current' ? 22 : 20,
  expected: {
    request: [
      [
        'client GET',
        {
          'http.request.method': 'GET',
          'url.full': expect.stringMatching(/^http:\/\/127.0.0.1:\d+\/ok\/\d+\?token=REDACTED$/),
          'server.address': '127.0.0.1',
          'server.port': expect.any(Number),
          'http.response.status_code': 200,
        },
      ],
      ...served(),
    ],
    'a list of headers': ['client GET', ...served()],
    fetch: ['client GET', ...served()],
    'the global fetch': [['client GET', { component: 'fetch' }], ...served()],
    'a full pool': [['client POST', { 'server.address': '127.0.0.1' }], ...served('POST')],
    'a streamed body': ['client PUT', ...served('PUT'), 'read'],
    retry: ['client GET', ...served(), 'client GET !', ...served('GET', ' !')],
    'not found': [['client GET !', { 'error.type': '404' }], ...served()],
    reset: [['client GET !', { 'exception.type': 'SocketError' }], ...served('GET', ' !')],
    'a closed client': [['client GET !', { 'error.type': 'ClientDestroyedError' }]],
  },
}));
