import apiCompatibilityChecks from 'opentracing/lib/test/api_compatibility';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ConstSampler, InMemoryReporter, Tracer } from '../../client/index';

// The checks are written for Mocha's globals, and assert with a Chai that Vitest does not hear.
vi.stubGlobal('describe', describe);
vi.stubGlobal('beforeEach', beforeEach);
vi.stubGlobal('it', (name: string, check: () => void) =>
  it(name, () => expect(check).not.toThrow()),
);
vi.spyOn(console, 'log').mockImplementation(() => {});

describe.each([true, false])('sampling %s', (sampled) => {
  const checks = (apiCompatibilityChecks as any).default ?? apiCompatibilityChecks;
  checks(() => new Tracer('checks', new InMemoryReporter(), new ConstSampler(sampled)));
});
