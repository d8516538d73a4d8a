import type { Closable } from '../../service/context';
import { Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import { type TextFileWatcher, watchTextFile } from '../../service/watch-text-file';
import { type Entries, entryOf, fault, optionsOf } from './entries';
import { isUrl } from './schema/process';
import { maskUrl } from './setting';
import { documentEntries } from './sources/document';
import { type Environment, environmentEntries, secretFiles } from './sources/environment';
import { pollUrl } from './sources/poll-url';

const MAX_SOURCE_BYTES = 1024 * 1024;

interface Layer {
  /** The last good ones. */
  entries: Entries;
  fault?: string;
}

/** The sources of settings, kept up to date: configuration files, secret files, variables, flags. */
export class Layers implements Closable {
  /** Hears that a source has changed, for better or worse. */
  onChange = (): void => {};
  readonly #documents: Layer[] = [];
  readonly #secrets: Layer[] = [];
  readonly #watchers = new Resources();

  private constructor(private readonly fixed: Entries) {}

  /** Rejects with a `StartupError` that names the source, if one cannot be used. */
  static async open(flags: Entries, env: Environment): Promise<Layers> {
    const layers = new Layers({ ...environmentEntries(env), ...flags });
    await layers.#followAll(env).catch(async (error) => {
      await layers.close();
      throw error;
    });
    return layers;
  }

  get entries(): Entries {
    return Object.assign({}, ...this.#changing.map(({ entries }) => entries), this.fixed);
  }

  /** Why a source's latest version is not used. */
  get faults(): string[] {
    return this.#changing.flatMap((layer) => layer.fault ?? []);
  }

  close(): Promise<void> {
    return this.#watchers.close();
  }

  get #changing(): Layer[] {
    return [...this.#documents, ...this.#secrets];
  }

  async #followAll(env: Environment): Promise<void> {
    for (const { name, variable, path } of secretFiles(env)) {
      const source = `${variable} (${path})`;
      const read = (text: string): Entries => ({ [name]: entryOf(name, text.trim(), source) });
      this.#secrets.push(await this.#follow(source, read, (each) => watchTextFile(path, each)));
    }
    const { config, configToken: token } = optionsOf(this.entries);
    const intervalMs = (): number => optionsOf(this.entries).configPoll;
    for (const place of config) {
      const url = isUrl(place) ? new URL(place) : undefined;
      const source = url ? String(maskUrl(place)) : place;
      const read = (text: string): Entries => documentEntries(text, url?.pathname ?? place, source);
      const watch = (watcher: TextFileWatcher): Promise<Closable> =>
        url ? pollUrl(url, { ...watcher, token, intervalMs }) : watchTextFile(place, watcher);
      this.#documents.push(await this.#follow(source, read, watch));
    }
  }

  async #follow(
    source: string,
    read: (text: string) => Entries,
    watch: (watcher: TextFileWatcher) => Promise<Closable>,
  ): Promise<Layer> {
    const layer: Layer = { entries: {} };
    const unreadable = (reason: string): string =>
      fault(source, `It cannot be read: ${reason}.`).message;
    const note = (problem: string | undefined): void => {
      layer.fault = problem;
      this.onChange();
    };
    const take = (text: string): void => {
      // As an editor leaves it for a moment, or a full disk for good.
      if (text.trim() === '' && Object.keys(layer.entries).length > 0) {
        note(fault(source, 'It has become empty.').message);
        return;
      }
      try {
        layer.entries = read(text);
        note(undefined);
      } catch (error) {
        note((error as Error).message);
      }
    };
    const onFault = (reason: string): void => note(unreadable(reason));
    await watch({ maxBytes: MAX_SOURCE_BYTES, take, onFault }).then(
      (watcher) => this.#watchers.add(watcher),
      (error: Error) => onFault(error.message),
    );
    if (layer.fault) throw new StartupError(layer.fault);
    return layer;
  }
}
