// Prints the milliseconds that it takes to load the package that is named.
const before = process.hrtime.bigint();
require(process.argv[2]);
console.log(Number(process.hrtime.bigint() - before) / 1e6);
