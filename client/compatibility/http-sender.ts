// The replacement for jaeger-client's `dist/src/reporters/http_sender`.
import { HTTPSender } from '../senders/http-sender';

// By `require` it is `.default`. By `import`, Node gives all of `module.exports` as the default.
const Sender = Object.assign(HTTPSender, { default: HTTPSender });
type Sender = HTTPSender;

export = Sender;
