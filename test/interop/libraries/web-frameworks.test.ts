import { expect } from 'vitest';
import { type ExpectedSpan, libraryContract } from './support/contract';

const STOCK_ERROR = {
  'http.status_code': 500,
  'error.kind': 'StockError',
  message: 'out of teapots',
  stack: expect.stringMatching(/out of teapots\n +at .*outOfStock/),
};

const expected = (component: string): Record<string, ExpectedSpan[]> => ({
  route: [
    'client GET',
    [' server GET /items/:id', { component, 'http.route': '/items/:id', 'http.status_code': 200 }],
    '  handled',
  ],
  'a mounted route': ['client GET', ' server GET /shop/orders/:id', '  handled'],
  'a throw': ['client GET !', [' server GET /throws/:id !', STOCK_ERROR]],
  'a rejection': ['client GET !', [' server GET /rejects/:id !', STOCK_ERROR]],
  'an error that is answered with 403': [
    'client GET',
    [' server GET /forbids/:id', { 'http.status_code': 403, message: 'not yours' }],
  ],
  'no route': ['client GET', [' server GET', { 'http.status_code': 404 }]],
});

libraryContract(() => ({
  app: 'express',
  libraries: ['express'],
  imports: { express: 'express' },
  expected: expected('express'),
}));

libraryContract(() => ({
  app: 'fastify',
  libraries: ['fastify'],
  imports: { fastify: 'fastify' },
  expected: expected('fastify'),
}));

libraryContract(() => ({
  app: 'koa',
  libraries: ['koa'],
  imports: { koa: 'koa', router: '@koa/router' },
  expected: expected('koa'),
}));

libraryContract((versions) => ({
  app: 'hono',
  libraries: ['hono'],
  imports: { hono: 'hono', nodeServer: '@hono/node-server' },
  lowestNode: versions === 'current' ? 22 : 20,
  expected: expected('hono'),
}));

libraryContract(() => ({
  app: 'nest',
  libraries: ['@nestjs/core'],
  imports: { core: '@nestjs/core', common: '@nestjs/common', platform: '@nestjs/platform-express' },
  expected: expected('express'),
  external: ['@nestjs/microservices', '@nestjs/websockets', 'class-transformer', 'class-validator'],
}));
