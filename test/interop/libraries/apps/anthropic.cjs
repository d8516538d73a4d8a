const { readAll, sharedCalls } = require('./model-calls.cjs');

exports.open = async ({ sdk: { Anthropic } }, { url }) => {
  const client = new Anthropic({ baseURL: url, apiKey: 's3cret' });
  const messages = [{ role: 'user', content: 'Say s3cret' }];
  const request = { model: 'small', system: 'Be brief, s3cret', messages, max_tokens: 50 };
  const ownSpans = { openTelemetry: { conversationId: 'talk' } };
  return {
    calls: {
      ...sharedCalls(client.messages, request),
      beta: () => client.beta.messages.create(request),
      'the beta stream helper': async () =>
        (await readAll(client.beta.messages.stream(request))).length,
      "with the SDK's spans off": () =>
        client.withOptions({ openTelemetry: false }).messages.create(request),
      "with the SDK's spans set up": () => client.messages.create(request, ownSpans),
      "a stream with the SDK's spans set up": () =>
        client.messages.stream(request, ownSpans).finalText(),
    },
  };
};
