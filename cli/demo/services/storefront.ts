import type { TracedService } from '../traced-service';
import type { Product } from './catalog';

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
