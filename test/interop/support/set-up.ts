import { afterAll } from 'vitest';
import { cleanUp } from '../../support/spanline';
import { stopPrograms } from './program';

// Runs before each test file. Some clients would send even loopback traffic to a proxy.
for (const name of Object.keys(process.env)) {
  if (/^(OTEL_|JAEGER_|(https?|grpc|all)_proxy$)/i.test(name)) delete process.env[name];
}

afterAll(async () => {
  await stopPrograms();
  await cleanUp();
});
