// Preloaded into a server. Appends each route of each of its ports to the file that ROUTES_FILE names.
const { appendFileSync } = require('node:fs');
const { Server } = require('node:net');
const { Router } = require('express');
const grpc = require('@grpc/grpc-js');

const record = (route) => appendFileSync(process.env.ROUTES_FILE, `${JSON.stringify(route)}\n`);

// Express keeps no note of the path at which something is mounted.
const { use } = Router.prototype;
Router.prototype.use = function (...given) {
  const before = this.stack.length;
  use.apply(this, given);
  for (const layer of this.stack.slice(before)) {
    layer.mountedAt = typeof given[0] === 'string' ? given[0].replace(/\/$/, '') : '';
  }
  return this;
};

function walk(port, prefix, stack) {
  for (const { route, handle, mountedAt } of stack) {
    if (handle.stack) walk(port, prefix + mountedAt, handle.stack);
    else if (!route) record({ port, method: 'GET', path: `${prefix}${mountedAt}/any` });
    for (const path of route ? [route.path].flat() : []) {
      const example = typeof path === 'string' ? path.replace(/[:*]\w+/g, '1') : '/any';
      for (const method of Object.keys(route.methods)) {
        record({
          port,
          method: method.replace('_all', 'post').toUpperCase(),
          path: prefix + example,
        });
      }
    }
  }
}

const { listen } = Server.prototype;
Server.prototype.listen = function (...given) {
  const [app] = this.listeners('request');
  if (app && given[0].port) walk(given[0].port, '', app.router.stack);
  return listen.apply(this, given);
};

const { register } = grpc.Server.prototype;
grpc.Server.prototype.register = function (path, ...rest) {
  record({ method: 'gRPC', path });
  return register.call(this, path, ...rest);
};
