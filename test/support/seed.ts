import fc from 'fast-check';

// The same cases on every run, unless asked: PROPERTY_SEED=7 PROPERTY_RUNS=10000 npm test
fc.configureGlobal({
  seed: Number(process.env.PROPERTY_SEED ?? 20_240_229),
  numRuns: Number(process.env.PROPERTY_RUNS ?? 150),
});
