// What a request to ClickHouse's HTTP interface asks for, or why the server would refuse it.
// It follows HTTPServerRequest.cpp, HTMLForm.cpp and HTTPHandler.cpp, with the defaults of 26.4.
const { gunzipSync } = require('node:zlib');

/** The settings `http_max_uri_size`, `http_max_fields` and `http_max_field_…_size`. */
const MAX_URI_BYTES = 1024 * 1024;
const MAX_FIELDS = 1000;
const MAX_NAME_BYTES = 4096;
const MAX_VALUE_BYTES = 128 * 1024;
const NOT_SETTINGS = new Set([
  ...['', 'query', 'query_id', 'database', 'default_format', 'user', 'password'],
  ...['wait_end_of_query', 'buffer_size'],
]);
const PARAMETER = 'param_';

class Refusal extends Error {
  constructor(code, type, text) {
    super(`Code: ${code}. DB::Exception: ${text} (${type})`);
  }
}

/** An exception of the server's HTTP library, whose text names no type. */
class FormRefusal extends Error {
  constructor(text) {
    super(`Poco::Exception. Code: 1000, e.code() = 0, HTML Form Exception: ${text}`);
  }
}

/** What is refused before any handler runs, with the status 400 and no code. */
function malformationOf({ url, rawHeaders }) {
  if (url.length > MAX_URI_BYTES) return 'HTTP request URI invalid or too long';
  const headers = rawHeaders.flatMap((text, at) => (at % 2 ? [] : [[text, rawHeaders[at + 1]]]));
  return excessOf(headers, (text) => text.length);
}

function excessOf(fields, sizeOf) {
  if (fields.length > MAX_FIELDS) return 'Too many form fields';
  if (fields.some(([name]) => sizeOf(name) > MAX_NAME_BYTES)) return 'Field name too long';
  if (fields.some(([, value]) => sizeOf(value) > MAX_VALUE_BYTES)) return 'Field value too long';
  return undefined;
}

function checked(fields) {
  const excess = excessOf(fields, (text) => Buffer.byteLength(text));
  if (excess) throw new FormRefusal(excess);
  return fields;
}

/** The limits apply before percent-decoding, and an empty field counts too. */
function urlFieldsOf(url) {
  const [, query = ''] = url.split(/\?(.*)/s);
  checked(query.split('&').map((field) => /^([^=]*)=?(.*)$/s.exec(field).slice(1)));
  return [...new URLSearchParams(query)];
}

async function readRequest({ url, headers, method }, sent) {
  const inUrl = urlFieldsOf(url);
  if (method === 'POST' && !headers['transfer-encoding'] && !headers['content-length']) {
    throw new Refusal(381, 'HTTP_LENGTH_REQUIRED', 'There is no Content-Length header.');
  }
  // Of a repeated field the first counts, but of a repeated setting the last.
  const given = Object.fromEntries(inUrl.toReversed());
  const settings = Object.fromEntries(
    inUrl.filter(([name]) => !name.startsWith(PARAMETER) && !NOT_SETTINGS.has(name)),
  );
  const { fields, query, data } = await contentOf(inUrl, given, headers, sent);
  const parameters = Object.fromEntries(
    fields
      .filter(([name]) => name.startsWith(PARAMETER))
      .map(([name, value]) => [name.slice(PARAMETER.length), value])
      .reverse(),
  );
  return {
    method,
    query: query.trim(),
    data,
    queryId: given.query_id,
    database: headers['x-clickhouse-database'] ?? given.database,
    format: headers['x-clickhouse-format'] ?? given.default_format,
    isBuffered: given.wait_end_of_query === '1',
    parameters,
    settings,
    ...credentialsOf(headers, given),
  };
}

/** A form in the body may hold the query and its parameters, but no settings. It is never unzipped. */
async function contentOf(inUrl, given, headers, sent) {
  const type = headers['content-type'];
  if (type?.startsWith('multipart/form-data')) {
    const form = await new Response(sent, { headers: { 'content-type': type } }).formData();
    const fields = [...inUrl, ...checked([...form])];
    const query = fields.flatMap(([name, value]) => (name === 'query' ? value : [])).join('');
    return { fields, query };
  }
  const body = headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
  const { query = '' } = given;
  return /^\s*INSERT\b.*\bFORMAT\s+\w+\s*$/is.test(query)
    ? { fields: inUrl, query, data: body }
    : { fields: inUrl, query: `${query}\n${body}` };
}

function credentialsOf(headers, given) {
  const basic = /^Basic (.*)$/.exec(headers.authorization ?? '');
  const [inHeaders, inUrl] = [
    { user: headers['x-clickhouse-user'], password: headers['x-clickhouse-key'] },
    { user: given.user, password: given.password },
  ].map((each) => (each.user ?? each.password) !== undefined && each);
  if ([basic, inHeaders, inUrl].filter(Boolean).length > 1) {
    const text = 'Invalid authentication: it is not allowed to use two methods simultaneously.';
    throw new Refusal(516, 'AUTHENTICATION_FAILED', text);
  }
  if (basic) {
    const [user, ...password] = Buffer.from(basic[1], 'base64').toString().split(':');
    return { user, password: password.join(':') };
  }
  const { user = 'default', password = '' } = inHeaders || inUrl || {};
  return { user, password };
}

module.exports = { Refusal, malformationOf, readRequest };
