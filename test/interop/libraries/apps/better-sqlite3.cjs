exports.open = async ({ sqlite }, options) => {
  const Database = sqlite.default ?? sqlite;
  const db = new Database('shop.db', options);
  db.pragma('synchronous = OFF');
  db.exec(`CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT);
           INSERT INTO users VALUES (1, 's3cret'), (2, 'b'), (3, 'c')`);
  const all = db.prepare('SELECT * FROM users');
  const rename = db.prepare('UPDATE users SET name = ? WHERE id > 1');

  return {
    calls: {
      all: () => db.prepare("SELECT id FROM users WHERE name IN ('s3cret', 'x')").all(),
      get: () => db.prepare('SELECT name FROM users WHERE id = ?').pluck().get(1),
      'get nothing': () => db.prepare('SELECT * FROM users WHERE id = 9').get(),
      run: () => rename.run('s3cret').changes,
      exec: () => db.exec("DELETE FROM users WHERE name = 'no s3cret'") === db,
      iterate: () => [...all.iterate()].length,
      'leave a loop': () => {
        const [first] = all.iterate();
        return first;
      },
      transaction: () => db.transaction(() => rename.run('s3cret').changes)(),
      pragma: () => db.pragma('user_version', { simple: true }),
      'a mistake': () => db.prepare("SELECT * FROM missing WHERE name = 's3cret'"),
      'a constraint': () => db.prepare('INSERT INTO users VALUES (1, ?)').run('s3cret'),
      'too few values': () => rename.run(),
    },
    close: () => db.close(),
  };
};
