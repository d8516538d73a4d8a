// Posts the OTLP message on standard input, for a traced process that is exiting.

import { buffer } from 'node:stream/consumers';
import { Environment } from '../../client/config/environment';
import { otelSettings } from '../../client/config/variables';
import { OTLPSender } from '../../client/senders/otlp-sender';

const { reporter } = otelSettings(new Environment(process.env, () => {}));
const sender = new OTLPSender({ ...reporter, endpoint: reporter.otlpEndpoint });
// The sender's socket does not keep a process alive.
const keepAlive = setInterval(() => {}, 1000);

buffer(process.stdin)
  .then((message) => sender.send(message))
  .catch((error: Error) => console.error(`spanline: The last spans are lost: ${error.message}`))
  .finally(() => clearInterval(keepAlive));
