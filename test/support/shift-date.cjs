// Preloaded into a server, and so into each of its threads: moves `Date.now` by the milliseconds in a file.
const { readFileSync } = require('node:fs');

const realNow = Date.now;
Date.now = () => realNow() + Number(readFileSync(process.env.TEST_DATE_SHIFT_FILE, 'utf8'));
