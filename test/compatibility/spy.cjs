// Preloaded into a program. Appends to the file that SPY_FILE names what the program's output does
// not show: hidden commands and flags, the labels of metrics with no samples, the variables it reads.
const { appendFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');

const { SPY_FILE, SPY_ON, SPY_ROOT } = process.env;
const requireFromProduct = createRequire(join(SPY_ROOT, 'package.json'));
const record = (line) => appendFileSync(SPY_FILE, `${line}\n`);

function recordCommand(command, path) {
  record(path);
  command.registeredArguments.forEach((_, index) => {
    record(`${path} <argument ${index + 1}>`);
  });
  for (const { short, long, required, optional, envVar, argChoices = [] } of command.options) {
    for (const flag of [short, long].filter(Boolean)) {
      if (!required) record(`${path} ${flag}`);
      if (required || optional) record(`${path} ${flag} <value>`);
    }
    for (const choice of argChoices) record(`${path} ${long} ${choice}`);
    if (envVar) record(`${path} $${envVar}`);
  }
  for (const child of command.commands) {
    for (const name of [child.name(), ...child.aliases()]) recordCommand(child, `${path} ${name}`);
  }
}

if (SPY_ON === 'commands') {
  requireFromProduct('commander').Command.prototype.parseAsync = async function () {
    recordCommand(this, 'spanline');
  };
}

if (SPY_ON === 'metrics') {
  const { prototype } = requireFromProduct('prom-client').Registry;
  const { registerMetric } = prototype;
  prototype.registerMetric = function (metric) {
    for (const label of metric.labelNames) record(`${metric.name}{${label}}`);
    return registerMetric.call(this, metric);
  };
}

if (SPY_ON === 'variables') {
  process.env = new Proxy(process.env, {
    get(env, name) {
      if (/^(JAEGER|OTEL|SPANLINE)_/.test(String(name))) record(name);
      return env[name];
    },
  });
}
