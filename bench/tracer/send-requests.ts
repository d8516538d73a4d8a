import { once } from 'node:events';
import { type Agent, get } from 'node:http';

const CONNECTIONS = 16;

/** Asks an app for orders, as fast as it answers. */
export async function sendRequests(port: number, agent: Agent, requests: number): Promise<void> {
  let left = requests;
  const oneAfterAnother = async (): Promise<void> => {
    while (left-- > 0) {
      const [response] = await once(
        get({ host: '127.0.0.1', port, agent, path: `/api/orders/${left}` }),
        'response',
      );
      if (response.statusCode !== 200) throw new Error(`The app answered ${response.statusCode}`);
      await once(response.resume(), 'end');
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, oneAfterAnother));
}
