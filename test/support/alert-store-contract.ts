import { expect, it } from 'vitest';
import type { AlertStore } from '../../store/alert-store';

/** @param create makes an empty store, and gives a function that opens it as one more process would */
export function alertStoreContract(create: () => Promise<() => AlertStore>): void {
  it('is empty at first, and gives back exactly the text that replaced that', async () => {
    const open = await create();
    const text = JSON.stringify({
      odd: '\'"\\ \n\0 é 😀 {a:String} \ud800',
      long: 'x'.repeat(2e6),
    });
    expect(await open().read()).toEqual({ revision: 0, text: '' });
    expect(await open().replace(0, text)).toBe(true);
    expect(await open().read()).toEqual({ revision: 1, text });
  });

  it('refuses a writer whose revision is not the latest', async () => {
    const store = (await create())();
    for (const revision of [0, 1, 2]) expect(await store.replace(revision, 'same')).toBe(true);
    for (const revision of [0, 2, 4]) expect(await store.replace(revision, 'stale')).toBe(false);
    expect(await store.read()).toEqual({ revision: 3, text: 'same' });
  });

  it('lets exactly one of several writers at once have each revision', async () => {
    const open = await create();
    const stores = [open(), open(), open()];
    for (let revision = 0; revision < 10; revision++) {
      const won = await Promise.all(stores.map((store, at) => store.replace(revision, `${at}`)));
      expect(won.filter(Boolean)).toHaveLength(1);
      const text = `${won.indexOf(true)}`;
      expect(await stores[0].read()).toEqual({ revision: revision + 1, text });
    }
  });
}
