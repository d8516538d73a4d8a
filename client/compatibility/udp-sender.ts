// The replacement for jaeger-client's `dist/src/reporters/udp_sender`.
import { UDPSender } from '../senders/udp-sender';

// By `require` it is `.default`. By `import`, Node gives all of `module.exports` as the default.
const Sender = Object.assign(UDPSender, { default: UDPSender });
type Sender = UDPSender;

export = Sender;
