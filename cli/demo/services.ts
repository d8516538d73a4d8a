import { setTimeout as sleep } from 'node:timers/promises';
import { ShopError, type TracedService } from './traced-service';

export interface Product {
  readonly id: number;
  readonly name: string;
  readonly cents: number;
}

export const PRODUCT_COUNT = 200;

export function catalog(service: TracedService): void {
  service.database.exec(`
    CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT, cents INTEGER);
    CREATE TABLE reviews (product_id INTEGER, stars INTEGER);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${PRODUCT_COUNT})
      INSERT INTO products SELECT i, 'Teapot no. ' || i, 900 + i * 37 % 4000 FROM n;
    INSERT INTO reviews
      SELECT a.id, 1 + (a.id * b.id) % 5 FROM products a, products b WHERE b.id <= 100;
  `);

  service.route('get', '/products/:id', async (request) => {
    await sleep(2 + Math.random() * 2); // as if the database were across a network
    const sql = 'SELECT id, name, cents FROM products WHERE id = ?';
    const [product] = service.query<Product>('SELECT products', sql, request.params.id);
    if (!product) throw new ShopError(404, `there is no product ${request.params.id}`);
    return product;
  });

  // The slow path: reviews have no index, and sorting by them reads all of them for each product.
  service.route('get', '/products', async (request, span) => {
    const byRating = request.query.sort === 'rating';
    span.setTag('catalog.sort', byRating ? 'rating' : 'price');
    const order = byRating
      ? '(SELECT avg(stars) FROM reviews WHERE product_id = products.id) DESC'
      : 'cents';
    const sql = `SELECT id, name, cents FROM products ORDER BY ${order} LIMIT 12`;
    return service.query<Product>('SELECT products', sql);
  });
}

export function payments(service: TracedService): void {
  const { tracer } = service;

  service.route('post', '/charges', async (request, span) => {
    const { cents, card } = request.body as { cents: number; card: string };
    span.addTags({ 'payment.cents': cents, 'payment.card': card });
    span.setTag('customer.tier', span.getBaggageItem('customer-tier'));

    await tracer.trace('check for fraud', async (check) => {
      await sleep(2 + Math.random() * 6);
      check.log({ event: 'scored', risk: Math.round(Math.random() * 30) / 100 });
    });
    await tracer.trace('authorize card', async () => {
      await sleep(15 + Math.random() * 25);
      if (card === 'prepaid') throw new ShopError(503, 'the card issuer did not answer');
    });
    return { charged: cents };
  });
}

interface Basket {
  readonly productIds: number[];
  readonly card: string;
}

export function orders(service: TracedService): void {
  service.database.exec(`
    CREATE TABLE orders (id INTEGER PRIMARY KEY, cents INTEGER);
    -- The demo may run for days.
    CREATE TRIGGER keep_few AFTER INSERT ON orders
      BEGIN DELETE FROM orders WHERE id <= NEW.id - 1000; END;
  `);

  service.route('post', '/orders', async (request, span) => {
    const { productIds, card } = request.body as Basket;
    const cents = await service.tracer.trace('price the basket', async () => {
      let total = 0;
      // An N+1: a call for each product, which only a large basket makes felt.
      for (const id of productIds) {
        total += (await service.call<Product>('catalog', `/products/${id}`)).cents;
      }
      return total;
    });
    await service.call('payments', '/charges', { cents, card });
    const sql = 'INSERT INTO orders (cents) VALUES (?) RETURNING id';
    const [order] = service.query<{ id: number }>('INSERT orders', sql, cents);
    span.setTag('order.id', order.id);
    await service.publish('order-confirmations');
    return order;
  });
}

export function storefront(service: TracedService): void {
  service.route('get', '/shop', async (request) => {
    const sort = request.query.sort === 'rating' ? 'rating' : 'price';
    const products = await service.call<Product[]>('catalog', `/products?sort=${sort}`);
    return service.tracer.trace('render the page', () =>
      products.map(({ name, cents }) => `${name}: ${(cents / 100).toFixed(2)}`),
    );
  });

  service.route('post', '/checkout', async (request, span) => {
    const { tier, ...basket } = request.body;
    span.setBaggageItem('customer-tier', tier);
    return service.call('orders', '/orders', basket);
  });
}
