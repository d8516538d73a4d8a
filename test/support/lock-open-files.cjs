// Preloaded into a server to stand in for Windows: a file that is open in any thread cannot be deleted or
// renamed. Nor can one whose path is in the file TEST_HELD_FILES, as if another program had it open.
const fs = require('node:fs');

function isOpen(path) {
  const file = fs.statSync(path, { throwIfNoEntry: false });
  if (!file) return false;
  if (fs.readFileSync(process.env.TEST_HELD_FILES, 'utf8').split('\n').includes(path)) return true;
  return fs.readdirSync('/dev/fd').some((descriptor) => {
    try {
      const { dev, ino } = fs.fstatSync(Number(descriptor));
      return dev === file.dev && ino === file.ino;
    } catch {
      return false; // it was closed meanwhile
    }
  });
}

for (const name of ['rmSync', 'unlinkSync', 'renameSync']) {
  const original = fs[name];
  fs[name] = (path, ...rest) => {
    if (!isOpen(path)) return original(path, ...rest);
    throw Object.assign(new Error(`EBUSY: resource busy or locked, '${path}'`), { code: 'EBUSY' });
  };
}
