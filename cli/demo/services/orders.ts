import type { TracedService } from '../traced-service';
import type { Product } from './catalog';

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
