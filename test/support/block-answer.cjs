// Preloaded into a server. Blocks the thread that writes a trace's answer, as a huge trace would,
// until the file that UNBLOCK_FILE names exists.
const { existsSync, writeSync } = require('node:fs');
const { ServerResponse } = require('node:http');

const { write } = ServerResponse.prototype;
ServerResponse.prototype.write = function (...parameters) {
  if (this.req.originalUrl?.startsWith('/api/traces/') && !existsSync(process.env.UNBLOCK_FILE)) {
    writeSync(2, 'The answer is blocked.\n');
    const cell = new Int32Array(new SharedArrayBuffer(4));
    while (!existsSync(process.env.UNBLOCK_FILE)) Atomics.wait(cell, 0, 0, 10);
  }
  return write.apply(this, parameters);
};
