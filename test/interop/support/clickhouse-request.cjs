// What a request to ClickHouse's HTTP interface asks for.
const { gunzipSync } = require('node:zlib');

/** The server's `http_max_fields` and `http_max_field_value_size`. */
const MAX_FIELDS = 1000;
const MAX_FIELD_BYTES = 128 * 1024;
const NOT_SETTINGS = new Set([
  ...['query', 'query_id', 'database', 'default_format', 'user', 'password'],
  ...['wait_end_of_query', 'buffer_size'],
]);

class Refusal extends Error {
  constructor(code, type, text) {
    super(`Code: ${code}. DB::Exception: ${text} (${type})`);
  }
}

async function readRequest({ url, headers, method }, sent) {
  let body = headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
  const fields = [...new URL(url, 'http://front').searchParams];
  if (headers['content-type']?.startsWith('multipart/form-data')) {
    const form = new Response(body, { headers: { 'content-type': headers['content-type'] } });
    fields.push(...(await form.formData()));
    body = Buffer.alloc(0);
  }
  if (fields.length > MAX_FIELDS) throw new Refusal(1000, 'POCO_EXCEPTION', 'Too many form fields');
  if (fields.some(([, value]) => Buffer.byteLength(value) > MAX_FIELD_BYTES)) {
    throw new Refusal(1000, 'POCO_EXCEPTION', 'Field value too long');
  }

  const given = Object.fromEntries(fields);
  const [parameters, settings] = [{}, {}];
  for (const [name, value] of fields) {
    if (name.startsWith('param_')) parameters[name.slice('param_'.length)] = value;
    else if (!NOT_SETTINGS.has(name)) settings[name] = value;
  }
  const hasData = /^\s*INSERT\b.*\bFORMAT\s+\w+\s*$/is.test(given.query ?? '');
  return {
    method,
    query: hasData ? given.query.trim() : `${given.query ?? ''}\n${body}`.trim(),
    data: hasData ? body : undefined,
    queryId: given.query_id,
    database: given.database ?? headers['x-clickhouse-database'],
    format: headers['x-clickhouse-format'] ?? given.default_format,
    parameters,
    settings,
    ...credentialsOf(headers, given),
  };
}

function credentialsOf(headers, given) {
  const basic = /^Basic (.*)$/.exec(headers.authorization ?? '');
  if (basic) {
    const [user, ...password] = Buffer.from(basic[1], 'base64').toString().split(':');
    return { user, password: password.join(':') };
  }
  return {
    user: headers['x-clickhouse-user'] ?? given.user ?? 'default',
    password: headers['x-clickhouse-key'] ?? given.password ?? '',
  };
}

module.exports = { Refusal, readRequest };
