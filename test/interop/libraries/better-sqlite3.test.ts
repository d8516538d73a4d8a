import { join } from 'node:path';
import { ROOT } from '../../support/spanline';
import { libraryContract } from './support/contract';
import { returned } from './support/database-spans';
import { installedVersion, type NodeMajor } from './support/project';

/** The previous version has no prebuilt addons. The server's own copy has been built for each Node. */
function addonFor(node: NodeMajor): string {
  const version = installedVersion('previous', 'better-sqlite3');
  const folder = node === 20 ? '' : `.cache/node-${node}/sqlite-${version}`;
  return join(ROOT, folder, 'node_modules/better-sqlite3/build/Release/better_sqlite3.node');
}

libraryContract((versions) => ({
  app: 'better-sqlite3',
  libraries: ['better-sqlite3'],
  imports: { sqlite: 'better-sqlite3' },
  lowestNode: versions === 'current' ? 22 : 20,
  config: (project, node) => ({
    nativeBinding:
      versions === 'previous'
        ? addonFor(node)
        : join(
            project,
            `node_modules/better-sqlite3/prebuilds/${process.platform}-${process.arch}`,
          ),
  }),
  expected: {
    all: [
      [
        'client SELECT users',
        {
          'db.system.name': 'sqlite',
          'db.namespace': 'shop.db',
          'db.query.text': 'SELECT id FROM users WHERE name IN (?)',
          'db.query.summary': 'SELECT users',
          'db.operation.name': 'SELECT',
          'db.collection.name': 'users',
          ...returned(1),
        },
      ],
    ],
    get: [['client SELECT users', returned(1)]],
    'get nothing': [['client SELECT users', returned(0)]],
    run: [['client UPDATE users', { 'db.response.affected_rows': 2 }]],
    exec: [['client DELETE users', { 'db.query.text': 'DELETE FROM users WHERE name = ?' }]],
    iterate: [['client SELECT users', returned(3)]],
    'leave a loop': [['client SELECT users', returned(1)]],
    transaction: ['client BEGIN', 'client COMMIT', 'client UPDATE users'],
    pragma: ['client PRAGMA'],
    'a mistake': [['client SELECT missing !', { 'exception.message': 'no such table: missing' }]],
    'a constraint': [
      ['client INSERT users !', { 'db.response.status_code': 'SQLITE_CONSTRAINT_PRIMARYKEY' }],
    ],
    'too few values': [['client UPDATE users !', { 'error.type': 'RangeError' }]],
  },
}));
