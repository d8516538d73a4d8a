import { StartupError } from '../../../service/startup-error';
import { leaf, many, maskUrl } from '../setting';
import { httpUrl } from '../values';
import type { ServerOptions } from '.';

export const DELIVERY_SETTINGS = {
  collector: many(leaf(httpUrl), 'commas', {
    takes: '<url>',
    meaning: 'an OTLP HTTP endpoint, such as http://localhost:4318',
    roles: ['lone agent'],
    mask: maskUrl,
  }),
};

export function checkDelivery({ collector }: ServerOptions): void {
  if (collector.length > 0) return;
  throw new StartupError('An agent needs a collector, as in --collector http://localhost:4318.');
}
