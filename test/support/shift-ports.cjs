// Preloaded into a sample program, so that its calls to Spanline's usual ports reach the test's own.
const dgram = require('node:dgram');
const net = require('node:net');

const USUAL = [4317, 4318, 5775, 5778, 6831, 6832, 9411, 14250, 14268, 16686];
const shifted = (port) =>
  USUAL.includes(Number(port)) ? Number(port) + Number(process.env.TEST_PORT_OFFSET) : port;

const connectUdp = dgram.Socket.prototype.connect;
dgram.Socket.prototype.connect = function (port, ...rest) {
  return connectUdp.call(this, shifted(port), ...rest);
};

const connectTcp = net.Socket.prototype.connect;
net.Socket.prototype.connect = function (...words) {
  const [options] = words.flat();
  if (options?.port) options.port = shifted(options.port);
  return connectTcp.apply(this, words);
};
