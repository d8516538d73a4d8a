import grpc from '@grpc/grpc-js';
import { grpcServerTracing } from 'spanline/middleware';
import { announce } from '../services.mjs';
import { PRICING } from './pricing-service.mjs';
import { tracerFor } from './tracer.mjs';

const tracer = tracerFor('pricing');
const server = new grpc.Server({ interceptors: [grpcServerTracing(tracer, grpc)] });

server.addService(PRICING, {
  quote(call, answer) {
    tracer.activeSpan.setTag('item', call.request.item);
    answer(null, { cents: 1900 });
  },
  history(call) {
    for (const cents of [2400, 2100, 1900]) call.write({ cents });
    call.end();
  },
});

server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  announce(port, () => server.tryShutdown(() => {}));
});
