import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { afterAll, describe, expect, it } from 'vitest';
import { alertStoreContract } from '../test/support/alert-store-contract';
import { cleanUp, temporaryFolder } from '../test/support/spanline';
import { type AlertStore, MemoryAlertStore } from './alert-store';
import { openSqliteAlertStore } from './sqlite/alerts/alert-store';
import { AlertFile, alertsPath } from './sqlite/alerts/file';

const opened: AlertStore[] = [];
afterAll(async () => {
  await Promise.all(opened.map((store) => store.close()));
  await cleanUp();
});

describe('in memory', () => {
  alertStoreContract(async () => {
    const store = new MemoryAlertStore();
    return () => store;
  });
});

describe('on SQLite', () => {
  alertStoreContract(async () => {
    const folder = temporaryFolder();
    return () => opened[opened.push(openSqliteAlertStore(folder)) - 1];
  });

  it('leaves a file of a newer format as it is', () => {
    const path = alertsPath(temporaryFolder());
    const file = new AlertFile(path);
    file.replace({ revision: 0, text: 'first' });
    new Database(path).exec('PRAGMA user_version = 2').close();
    const before = readFileSync(path);
    expect(() => file.replace({ revision: 1, text: 'next' })).toThrow('has format 2');
    expect(readFileSync(path)).toEqual(before);
  });

  it('names a damaged file, and starts again once it is gone', () => {
    const path = alertsPath(temporaryFolder());
    writeFileSync(path, 'not a database'.repeat(100));
    const file = new AlertFile(path);
    expect(() => file.read()).toThrow(/alerts\.sqlite.*Move it out of the data folder/);
    rmSync(path);
    expect(file.replace({ revision: 0, text: 'first' })).toBe(true);
  });
});
