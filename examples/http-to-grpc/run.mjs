import { showRequest, startService } from '../services.mjs';

const pricing = await startService(new URL('pricing.mjs', import.meta.url));
const gateway = await startService(new URL('gateway.mjs', import.meta.url), {
  PRICING: pricing.address,
});

await showRequest(`http://${gateway.address}/prices/teapot`);

for (const service of [gateway, pricing]) service.stop();
