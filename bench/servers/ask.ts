import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** A GET, or with a body a POST of protobuf. `fetch` itself takes as long as some of the answers. */
export function ask(url: string, body?: Buffer): Promise<{ status: number; body: Buffer }> {
  const options = body && { method: 'POST', headers: { 'content-type': 'application/x-protobuf' } };
  return new Promise((resolve, reject) => {
    request(url, { agent, ...options }, (response) => {
      const chunks: Buffer[] = [];
      response
        .on('data', (chunk) => chunks.push(chunk))
        .on('error', reject)
        .on('end', () =>
          resolve({ status: response.statusCode as number, body: Buffer.concat(chunks) }),
        );
    })
      .on('error', reject)
      .end(body);
  });
}

/** How long a GET takes. The answer must have a list of this name and length. */
export async function timeMs(url: string, [list, length]: [string, number]): Promise<number> {
  const startMs = performance.now();
  const { body } = await ask(url);
  const elapsedMs = performance.now() - startMs;
  if (JSON.parse(String(body))[list]?.length !== length) {
    throw new Error(`${url} gave ${body.subarray(0, 200)}`);
  }
  return elapsedMs;
}
