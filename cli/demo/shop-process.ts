import type { AddressInfo } from 'node:net';
import express from 'express';
import { catalog, orders, payments, storefront } from './services';
import { sendError } from './shop-error';

const SERVICES = { catalog, payments, orders, storefront };

export interface ShopSettings {
  readonly service: keyof typeof SERVICES;
  /** Where the other services are, by name. */
  readonly urls: Readonly<Record<string, string>>;
}

// The copy that Node has preloaded.
const { tracer } = require('spanline/register') as typeof import('../../client/register');
const { service, urls }: ShopSettings = JSON.parse(process.argv[2]);
const app = express().use(express.json());
// Not sampled, so that creating the tables leaves no traces among the customers'.
tracer.trace('set up', { tags: { 'sampling.priority': 0 } }, () =>
  SERVICES[service]({ app, tracer, urls }),
);
const server = app.use(sendError).listen(0, '127.0.0.1', () => {
  process.send?.((server.address() as AddressInfo).port);
});

// A terminal signals the whole group. The parent stops the services in order, by disconnecting,
// which also happens when it dies.
process.on('SIGINT', () => {});
process.on('SIGTERM', () => {});
process.on('disconnect', () => tracer.close(() => process.exit()));
