// Preloaded by test-node-versions.mjs into every process and thread. It loads the build of SQLite
// for this version of Node in place of the checkout's.
const { dlopen } = process;

process.dlopen = (module, path, ...flags) => {
  const isSqlite = path.endsWith('better_sqlite3.node');
  return dlopen(module, isSqlite ? process.env.TEST_SQLITE_ADDON : path, ...flags);
};
