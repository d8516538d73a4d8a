import { randomInt } from 'node:crypto';
import { pause } from '../../service/backoff';
import type { Closable } from '../../service/shutdown';
import { PRODUCT_COUNT } from './services';

/** These come without a pause, so that there is soon enough of each kind for Explain. */
const OPENING_VISITS = 100;

/** Customers, one after another, about two a second. */
export function startTraffic(storefrontUrl: string): Closable {
  const stop = new AbortController();
  const running = (async () => {
    for (let visit = 0; !stop.signal.aborted; visit++) {
      await visitShop(storefrontUrl, visit).catch(() => {}); // a service may have been killed
      const pauseMs = visit < OPENING_VISITS ? 0 : randomInt(200, 800);
      await pause(pauseMs, stop.signal);
    }
  })();
  return {
    close() {
      stop.abort();
      return running;
    },
  };
}

async function visitShop(url: string, visit: number): Promise<void> {
  const signal = AbortSignal.timeout(5000);
  const itemCount = visit % 16 === 11 ? randomInt(40, 70) : randomInt(1, 6);
  const basket = {
    productIds: Array.from({ length: itemCount }, () => randomInt(1, PRODUCT_COUNT + 1)),
    card: visit % 14 === 5 ? 'prepaid' : ['credit', 'debit'][randomInt(2)],
    tier: ['new', 'regular', 'gold'][randomInt(3)],
  };
  const response =
    visit % 2 === 0
      ? await fetch(`${url}/shop?sort=${visit % 18 === 8 ? 'rating' : 'price'}`, { signal })
      : await fetch(`${url}/checkout`, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify(basket),
          signal,
        });
  await response.arrayBuffer();
}
