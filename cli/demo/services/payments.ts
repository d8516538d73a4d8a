import { setTimeout as sleep } from 'node:timers/promises';
import { ShopError, type TracedService } from '../traced-service';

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
