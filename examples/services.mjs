// Runs an example's services as processes. None of this is needed for tracing.
import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Starts a service, and resolves to its address. It stops when this process ends or disconnects. */
export async function startService(file, env) {
  const child = fork(file, { env: { ...process.env, ...env } });
  const failed = once(child, 'exit').then(() => [undefined]);
  const [port] = await Promise.race([once(child, 'message'), failed]);
  if (!port) throw new Error(`${file} ended before it was ready.`);
  return { address: `127.0.0.1:${port}`, stop: () => child.disconnect() };
}

/** For a service to call once it listens. */
export function announce(port, stop) {
  process.send(port);
  process.once('disconnect', stop);
}

/** Sends one request, and prints the answer and where to see its trace. */
export async function showRequest(url) {
  const response = await fetch(url, { headers: { connection: 'close' } });
  console.log(response.status, await response.text());
  console.log(`http://localhost:16686/trace/${response.headers.get('x-trace-id')}`);
}
