import { showRequest, startService } from '../services.mjs';

const start = (name, env) =>
  startService(new URL(`${name}.mjs`, import.meta.url), { OTEL_SERVICE_NAME: name, ...env });

const stock = await start('stock');
const orders = await start('orders', { STOCK: stock.address });
const storefront = await start('storefront', { ORDERS: orders.address });

await showRequest(`http://${storefront.address}/customers/ann/buy/teapot`);

for (const service of [storefront, orders, stock]) service.stop();
