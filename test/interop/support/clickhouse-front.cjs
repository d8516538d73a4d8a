// ClickHouse's HTTP interface in front of chdb, which is the real engine but opens no port.
// Run as: node clickhouse-front.cjs '{"folder": …, "port": 0, "users": {…}, "tls": {…}}'
const { randomBytes, randomUUID } = require('node:crypto');
const { rm, writeFile } = require('node:fs/promises');
const { join } = require('node:path');
const { buffer } = require('node:stream/consumers');
const { Refusal, malformationOf, readRequest } = require('./clickhouse-request.cjs');

// The package's own wrapper runs bound queries one at a time.
const libc = process.platform === 'linux' ? '-gnu' : '';
const engine = require(`@chdb/lib-${process.platform}-${process.arch}${libc}`);
const { folder, port = 0, users, tls, engineArguments = [], leftOut } = JSON.parse(process.argv[2]);
const connect = () => engine.CreateConnection(folder, engineArguments);
// The engine stops with its last connection.
const anchor = connect();

const SERVER_DEFAULTS = { max_threads: '2', implicit_select: '0' };
/** Any other code has the status 500. */
const CODES_OF_STATUS = {
  400: [6, 15, 25, 26, 27, 36, 38, 41, 44, 53, 62, 72, 117, 167, 168, 427],
  403: [516],
  404: [46, 47, 50, 56, 60, 63, 73, 81, 115],
  408: [159],
  411: [381],
  501: [48],
  503: [76, 209],
};
const quoted = (text) => `'${text.replace(/[\\']/g, '\\$&')}'`;

async function withConnection(use) {
  const connection = connect();
  const run = (sql, format = 'TabSeparated', parameters = {}) =>
    engine.QueryAsyncConnection(connection, sql, format, parameters);
  try {
    return await use(run);
  } finally {
    engine.CloseConnection(connection);
  }
}

/** The engine has no users, so a user is a password and a profile's `readonly`. */
function readonlyOf({ user, password, settings, method }) {
  if (users[user]?.password !== password) {
    const text = `${user}: Authentication failed: password is incorrect, or there is no user with such name.`;
    throw new Refusal(516, 'AUTHENTICATION_FAILED', text);
  }
  const level = users[user].readonly ?? 0;
  const [fixed] = Object.keys(settings).filter((name) =>
    name === 'readonly' ? level > 0 && Number(settings.readonly) !== level : level === 1,
  );
  if (fixed)
    throw new Refusal(164, 'READONLY', `Cannot modify '${fixed}' setting in readonly mode.`);
  return level || Number(settings.readonly ?? (method === 'GET' ? 2 : 0));
}

function execute(asked, response) {
  const readonly = readonlyOf(asked);
  const mark = randomUUID();
  if (readonly > 0 && asked.settings.cancel_http_readonly_queries_on_client_close === '1') {
    const kill = `KILL QUERY WHERE Settings['log_comment'] = '${mark}'`;
    response.on('close', () => response.writableEnded || withConnection((run) => run(kill)));
  }
  return withConnection(async (run) => {
    if (asked.database) await run(`USE \`${asked.database.replace(/[\\`]/g, '\\$&')}\``);
    const settings = Object.entries({
      ...SERVER_DEFAULTS,
      ...asked.settings,
      log_comment: mark,
      readonly,
    });
    await run(`SET ${settings.map(([name, value]) => `${name} = ${quoted(String(value))}`)}`);
    const query = leftOut ? asked.query.replace(new RegExp(leftOut, 'g'), '') : asked.query;
    if (asked.format === 'JSONEachRow' && !asked.data) {
      return withoutProgress(await run(query, 'JSONEachRowWithProgress', asked.parameters));
    }
    if (!asked.data) return run(query, asked.format, asked.parameters);
    // Data that follows a statement is trimmed as if it were text.
    const file = join(folder, `${mark}.insert`);
    await writeFile(file, asked.data);
    const sql = query.replace(
      /FORMAT\s+\w+$/i,
      (format) => `FROM INFILE ${quoted(file)} ${format}`,
    );
    return run(sql, undefined, asked.parameters).finally(() => rm(file));
  });
}

/** The engine counts the rows of the result as read. Only its progress tells of those of the tables. */
function withoutProgress({ bytes, elapsed }) {
  const lines = String(Buffer.from(bytes ?? [])).split('\n');
  const rows = lines.filter((line) => line.startsWith('{"row":'));
  const last = lines.findLast((line) => line.startsWith('{"progress":'));
  const progress = last ? JSON.parse(last).progress : {};
  const text = rows.map((line) => `${line.slice('{"row":'.length, -1)}\n`).join('');
  return { bytes: text, elapsed, progress };
}

async function answer(request, response) {
  const malformation = malformationOf(request);
  if (malformation) return response.writeHead(400, { Connection: 'close' }).end(malformation);
  let asked;
  try {
    asked = await readRequest(request, await buffer(request));
    if (asked.query === '' && asked.method === 'GET') return response.end('Ok.\n');
    response.setHeader('X-ClickHouse-Query-Id', asked.queryId ?? randomUUID());
    response.setHeader('X-ClickHouse-Exception-Tag', randomBytes(8).toString('hex'));
    const result = await execute(asked, response);
    const summary = {
      read_rows: String(result.progress?.read_rows ?? 0),
      read_bytes: String(result.progress?.read_bytes ?? 0),
      elapsed_ns: String(Math.round(result.elapsed * 1e9)),
    };
    response.setHeader('X-ClickHouse-Summary', JSON.stringify(summary));
    return response.end(result.bytes);
  } catch (error) {
    const text = `${error.message.trim()} (version ${version} (official build))\n`;
    const mayHaveBegun = asked && !asked.isBuffered && !(error instanceof Refusal);
    return mayHaveBegun ? failMidStream(response, text) : fail(response, text);
  }
}

function fail(response, text) {
  const code = Number(/Code: (\d+)/.exec(text)?.[1] ?? 1002);
  const [status = 500] = Object.keys(CODES_OF_STATUS).filter((each) =>
    CODES_OF_STATUS[each].includes(code),
  );
  response.writeHead(Number(status), { 'X-ClickHouse-Exception-Code': code }).end(text);
}

/**
 * Without `wait_end_of_query`, the server may have sent the status 200 and some rows before a query
 * fails. It then appends the error, and closes the connection without the last chunk. The engine
 * does not tell how far a query came, so here every such failure takes this form.
 */
function failMidStream(response, text) {
  const tag = response.getHeader('X-ClickHouse-Exception-Tag');
  const trailer = `\r\n__exception__\r\n${tag}\r\n${text}${Buffer.byteLength(text)} ${tag}\r\n__exception__\r\n`;
  response.write(trailer, () => response.socket?.end());
}

const version = String(
  Buffer.from(engine.QueryWithConnection(anchor, 'SELECT version()', 'TSV')),
).trim();
// The size is `http_max_request_header_size`.
const options = { ...tls, maxHeaderSize: 10 * 1024 * 1024, keepAliveTimeout: 10_000 };
const server = require(tls ? 'node:https' : 'node:http').createServer(options, answer);
server.listen(port, '127.0.0.1', () => {
  console.log(JSON.stringify({ port: server.address().port, version }));
});
// Whoever started it holds the other end, so it never outlives them.
process.stdin.on('end', () => process.kill(process.pid, 'SIGKILL')).resume();
