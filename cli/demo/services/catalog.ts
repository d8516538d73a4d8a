import { setTimeout as sleep } from 'node:timers/promises';
import { ShopError, type TracedService } from '../traced-service';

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
