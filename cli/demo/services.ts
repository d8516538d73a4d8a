// Ordinary Express apps. `spanline/register` traces their routes, calls, queries and errors, so the
// only spans that they make themselves are for steps of the business.

import { pbkdf2Sync } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import type { Express } from 'express';
import type { Tracer } from '../../client/index';
import { ShopError } from './shop-error';
import { log } from './shop-log';

export const PRODUCT_COUNT = 200;

interface Product {
  readonly name: string;
  readonly cents: number;
}

interface Parts {
  readonly app: Express;
  readonly tracer: Tracer;
  /** Where the other services are, by name. */
  readonly urls: Readonly<Record<string, string>>;
}

export function catalog({ app, tracer }: Parts): void {
  const database = new Database(':memory:').exec(`
    CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT, cents INTEGER);
    CREATE TABLE reviews (product_id INTEGER, stars INTEGER);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${PRODUCT_COUNT})
      INSERT INTO products SELECT i, 'Teapot no. ' || i, 900 + i * 37 % 4000 FROM n;
    INSERT INTO reviews
      SELECT a.id, 1 + (a.id * b.id) % 5 FROM products a, products b WHERE b.id <= 100;
  `);
  const rating = '(SELECT avg(stars) FROM reviews WHERE product_id = products.id)';

  app.get('/products/:id', (request, response) => {
    const sql = `SELECT id, name, cents, ${rating} AS rating FROM products WHERE id = ?`;
    const product = database.prepare(sql).get(request.params.id);
    if (!product) throw new ShopError(404, `there is no product ${request.params.id}`);
    response.json(product);
  });

  // The slow path: reviews have no index, and sorting by them reads all of them for each product.
  app.get('/products', (request, response) => {
    const byRating = request.query.sort === 'rating';
    tracer.activeSpan?.setTag('catalog.sort', byRating ? 'rating' : 'price');
    const order = byRating ? `${rating} DESC` : 'cents';
    const sql = `SELECT id, name, cents FROM products ORDER BY ${order} LIMIT 12`;
    response.json(database.prepare(sql).all());
  });
}

export function payments({ app, tracer }: Parts): void {
  app.post('/charges', async (request, response) => {
    const { cents, card } = request.body as { cents: number; card: string };
    const tier = tracer.activeSpan?.getBaggageItem('customer-tier');
    tracer.activeSpan?.addTags({
      'payment.cents': cents,
      'payment.card': card,
      'customer.tier': tier,
    });

    await tracer.trace('check for fraud', async (check) => {
      await sleep(2 + Math.random() * 6);
      const risk = Math.round(Math.random() * 30) / 100;
      check.log({ event: 'scored', risk });
      if (risk > 0.2) log.warn({ risk }, 'the charge needs a review');
    });
    await tracer.trace('authorize card', async () => {
      await sleep(15 + Math.random() * 25);
      if (card !== 'prepaid') return;
      log.error({ issuer: 'Teapot Bank', tries: 3 }, 'gave up on the card issuer');
      throw new ShopError(503, 'the card issuer did not answer');
    });
    response.json({ charged: cents });
  });
}

export function orders({ app, tracer, urls }: Parts): void {
  const database = new Database(':memory:').exec(`
    CREATE TABLE orders (id INTEGER PRIMARY KEY, cents INTEGER);
    CREATE TABLE order_lines (order_id INTEGER, product_id INTEGER);
    -- The demo may run for days.
    CREATE TRIGGER keep_few AFTER INSERT ON orders
      BEGIN
        DELETE FROM orders WHERE id <= NEW.id - 1000;
        DELETE FROM order_lines WHERE order_id <= NEW.id - 1000;
      END;
  `);

  app.post('/orders', async (request, response) => {
    const { productIds, card } = request.body as { productIds: number[]; card: string };
    const cents = await tracer.trace('price the basket', async () => {
      let total = 0;
      // An N+1: a call for each product, which only a large basket makes felt.
      for (const id of productIds) {
        total += (await call<Product>(`${urls.catalog}/products/${id}`)).cents;
      }
      return total;
    });
    await call(`${urls.payments}/charges`, { cents, card });
    const inserted = database.prepare('INSERT INTO orders (cents) VALUES (?)').run(cents);
    // The same fault with a statement.
    const insertLine = database.prepare('INSERT INTO order_lines VALUES (?, ?)');
    for (const id of productIds) insertLine.run(inserted.lastInsertRowid, id);
    tracer.activeSpan?.setTag('order.id', inserted.lastInsertRowid);
    response.json({ id: inserted.lastInsertRowid });
  });
}

export function storefront({ app, tracer, urls }: Parts): void {
  app.get('/shop', async (request, response) => {
    const sort = request.query.sort === 'rating' ? 'rating' : 'price';
    const products = await call<Product[]>(`${urls.catalog}/products?sort=${sort}`);
    const page = tracer.trace('render the page', () =>
      products.map(({ name, cents }) => `${name}: ${(cents / 100).toFixed(2)}`),
    );
    response.json(page);
  });

  app.post('/login', (request, response) => {
    response.json({ token: hashPassword(request.body.password).slice(0, 16) });
  });

  app.post('/checkout', async (request, response) => {
    const { tier, ...basket } = request.body;
    tracer.activeSpan?.setBaggageItem('customer-tier', tier);
    response.json(await call(`${urls.orders}/orders`, basket));
  });
}

/** It blocks the event loop, so every other request in its process waits for it. */
function hashPassword(password: string): string {
  return pbkdf2Sync(password, 'teapot', 400_000, 64, 'sha512').toString('hex');
}

async function call<Answer>(url: string, body?: object): Promise<Answer> {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(
    url,
    body && { method: 'POST', headers, body: JSON.stringify(body) },
  );
  const answer = await response.json();
  if (response.ok) return answer as Answer;
  throw new ShopError(502, (answer as Error).message);
}
