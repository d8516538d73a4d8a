const { once } = require('node:events');

async function readAll(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}

exports.readAll = readAll;

/** The calls that both SDKs have. `arrived` settles once a promise's response has, without reading it. */
exports.sharedCalls = (resource, request) => {
  const create = (model, more) => resource.create(Object.freeze({ ...request, model, ...more }));
  const stream = (model) => create(model, { stream: true });
  const arrived = (promise) => promise.responsePromise;
  return {
    create: () => create('small'),
    async withResponse() {
      const { data, response } = await create('small').withResponse();
      return [data, response.headers.get('x-request-body')];
    },
    asResponse: async () => (await create('small').asResponse()).json(),
    async 'awaited late'() {
      const promise = create('small');
      const { response } = await arrived(promise);
      await new Promise(setImmediate);
      return [response.bodyUsed, await promise];
    },
    'never awaited': async () => void (await arrived(create('small'))),
    'a retry': () => create('flaky'),
    'an error': () => create('missing'),
    'an error, as a response': () => create('missing').asResponse(),
    async 'an unhandled error'() {
      create('missing');
      const [error] = await once(process, 'unhandledRejection');
      return error.status;
    },
    'a cut answer': () => create('cut').catch((error) => error.name),
    stream: async () => readAll(await stream('small')),
    'the stream helper': async () =>
      (await readAll(resource.stream({ ...request, model: 'small' }))).length,
    tee: async () => Promise.all((await stream('small')).tee().map(readAll)),
    toReadableStream: async () => new Response((await stream('small')).toReadableStream()).text(),
    async 'a stream that is left'() {
      let count = 0;
      for await (const _ of await stream('stalls')) if (++count === 2) break;
    },
    async 'a stream that is aborted'() {
      const chunks = await stream('stalls');
      let count = 0;
      for await (const _ of chunks) if (++count === 2) chunks.controller.abort();
      return count;
    },
    'a stream that is dropped': async () => void (await stream('small')),
    'a stream that fails': async () => readAll(await stream('breaks')),
  };
};
