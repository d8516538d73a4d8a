const { readAll, sharedCalls } = require('./model-calls.cjs');

exports.open = async ({ openai: { OpenAI } }, { url }) => {
  const client = new OpenAI({ baseURL: url, apiKey: 's3cret' });
  const chat = { messages: [{ role: 'user', content: 'Say s3cret' }], max_completion_tokens: 50 };
  const asked = { model: 'small', instructions: 'Be brief, s3cret', input: 'Say s3cret' };
  const format = { type: 'json_schema', json_schema: { name: 'word', schema: {} } };
  const parse = (model) =>
    client.chat.completions.parse({ ...chat, model, response_format: format });
  return {
    calls: {
      ...sharedCalls(client.chat.completions, chat),
      parse: () => parse('small'),
      'parse, with an error': () => parse('missing'),
      responses: () => client.responses.create(asked),
      'responses.parse': () => client.responses.parse(asked),
      'streamed responses': async () =>
        readAll(await client.responses.create({ ...asked, stream: true })),
      'a failed response': () => client.responses.create({ ...asked, model: 'refuses' }),
      embeddings: () => client.embeddings.create({ model: 'vectors', input: 's3cret' }),
    },
  };
};
