const { mailbox } = require('./mailbox.cjs');

exports.open = async ({ bullmq, ioredis }, { port }, mark) => {
  const { Queue, Worker, FlowProducer, QueueEvents, DelayedError } = bullmq.default ?? bullmq;
  const { Redis } = ioredis.Redis ? ioredis : ioredis.default;
  const { expect, handle } = mailbox(mark);
  const shared = new Redis({ host: '127.0.0.1', port, maxRetriesPerRequest: null });
  await shared.ping();
  const options = { connection: shared };

  async function processor(job, token) {
    if (job.name === 'reads') await Promise.all([shared.get('greeting'), job.updateProgress(50)]);
    await handle(job.data.text, `${job.name} ${Object.keys(job.data)}`);
    if (job.attemptsStarted > 1) return 'done again';
    if (job.name === 'flaky') throw new Error('No luck');
    if (job.name !== 'snoozes') return 'done';
    await job.moveToDelayed(Date.now(), token);
    throw new DelayedError();
  }
  const names = ['emails', 'reports'];
  const [emails, reports] = names.map((name) => new Queue(name, options));
  const workers = names.map((name) => new Worker(name, processor, { ...options, concurrency: 4 }));
  const events = new QueueEvents('emails', options);
  const flows = new FlowProducer(options);
  const ownSpans = [];
  const span = { setAttributes() {}, setSpanOnContext() {}, end() {} };
  const telemetry = {
    tracer: { startSpan: (name) => ownSpans.push(name) && span },
    contextManager: { active() {}, getMetadata() {}, with: (_, work) => work() },
  };
  const audits = new Queue('audits', { ...options, telemetry });
  const all = [...workers, events, emails, reports, audits, flows];
  await Promise.all(all.map((one) => one.waitUntilReady()));

  const add = (name, opts) => (text) =>
    emails.add(name, Object.freeze({ text }), Object.freeze(opts));
  const flowOf = (text) => ({
    name: 'sum',
    queueName: 'reports',
    data: { text },
    children: [{ name: 'part', queueName: 'emails', data: { text } }],
  });

  return {
    calls: {
      add: (id) => expect(id, 1, add('welcome')),
      addBulk: (id) =>
        expect(id, 2, (text) =>
          emails.addBulk(['a', 'b'].map((name) => Object.freeze({ name, data: { text } }))),
        ),
      'a flow': (id) => expect(id, 2, (text) => flows.add(flowOf(text))),
      flows: (id) => expect(id, 2, (text) => flows.addBulk([flowOf(text)])),
      'a delay': (id) =>
        expect(id, 1, add('later', { delay: 20_000, timestamp: Date.now() - 22_000 })),
      'a retry': (id) => expect(id, 2, add('flaky', { attempts: 2 })),
      'a job that is put off': (id) => expect(id, 2, add('snoozes')),
      "the app's own commands": (id) =>
        expect(id, 1, async (text) => {
          await Promise.all([shared.get('bull:others:1'), emails.getJobCounts()]);
          await (await add('reads')(text)).waitUntilFinished(events);
        }),
      'a repeating job': (id) =>
        expect(id, 2, (text) =>
          reports.upsertJobScheduler(
            'often',
            { every: 50, limit: 2 },
            { name: 'tick', data: { text } },
          ),
        ),
      omitContext: (id) => expect(id, 1, add('alone', { telemetry: { omitContext: true } })),
      'a listener': (id) => {
        emails.once('waiting', () => shared.get('greeting'));
        return expect(id, 1, add('welcome'));
      },
      'its own telemetry': () => audits.add('check', {}).then(() => ownSpans[0]),
      'a bad id': () => add('lost', { jobId: '0' })(''),
    },
    async close() {
      await Promise.all(all.map((one) => one.close()));
      await shared.quit();
    },
  };
};
