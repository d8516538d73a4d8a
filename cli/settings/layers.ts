import { type Closable, Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import { type TextFileWatcher, watchTextFile } from '../../service/text-file';
import { type Entries, entryOf, optionsOf, settingError } from './entries';
import { isUrl } from './schema/process';
import { maskUrl } from './setting';
import { documentEntries } from './sources/document';
import { type Environment, environmentEntries, secretFiles } from './sources/environment';
import { pollUrl } from './sources/poll-url';

const MAX_SOURCE_BYTES = 1024 * 1024;

interface Layer {
  readonly source: string;
  /** Of the last version that could be read. */
  entries: Entries;
  /** Of the last version that was not refused. */
  applied: Entries;
  problem?: string;
}

/** The sources of settings, kept up to date: configuration files, secret files, variables, flags. */
export class Layers implements Closable {
  /** Called when a source has changed, whether or not it is valid. */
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
    for (const layer of layers.#changing) layer.applied = layer.entries;
    return layers;
  }

  get entries(): Entries {
    return this.#merged(({ entries }) => entries);
  }

  /** Why a source's latest version is not used. */
  get problems(): string[] {
    return this.#changing.flatMap((layer) => layer.problem ?? []);
  }

  /**
   * Passes the edits to `apply`: all together, or else each source's alone, so that one which is
   * refused does not hold up, say, the removal of a token. Gives the reasons for the refusals.
   */
  async offer(apply: (entries: Entries) => Promise<void>): Promise<string[]> {
    const attempt = async (some: Layer[]): Promise<string[]> => {
      const versions = new Map(some.map((layer) => [layer, layer.entries]));
      try {
        await apply(this.#merged((layer) => versions.get(layer) ?? layer.applied));
      } catch (error) {
        const sources = some.map(({ source }) => source).join(', ');
        return [settingError(sources, (error as Error).message).message];
      }
      for (const [layer, entries] of versions) layer.applied = entries;
      return [];
    };
    const edited = this.#changing.filter(({ entries, applied }) => entries !== applied);
    const together = await attempt(edited);
    if (together.length === 0 || edited.length < 2) return together;
    const refusals: string[] = [];
    for (const layer of edited) refusals.push(...(await attempt([layer])));
    return refusals;
  }

  close(): Promise<void> {
    return this.#watchers.close();
  }

  get #changing(): Layer[] {
    return [...this.#documents, ...this.#secrets];
  }

  #merged(versionOf: (layer: Layer) => Entries): Entries {
    return Object.assign({}, ...this.#changing.map(versionOf), this.fixed);
  }

  async #followAll(env: Environment): Promise<void> {
    for (const { name, variable, path } of secretFiles(env)) {
      const source = `${variable} (${path})`;
      const read = (text: string): Entries => ({ [name]: entryOf(name, text.trim(), source) });
      this.#secrets.push(await this.#follow(source, read, (each) => watchTextFile(path, each)));
    }
    const token = (): string | undefined => optionsOf(this.entries).configToken;
    const intervalMs = (): number => optionsOf(this.entries).configPoll;
    for (const location of optionsOf(this.entries).config) {
      const url = isUrl(location) ? new URL(location) : undefined;
      const source = url ? String(maskUrl(location)) : location;
      const read = (text: string): Entries =>
        documentEntries(text, url?.pathname ?? location, source);
      const watch = (watcher: TextFileWatcher): Promise<Closable> =>
        url ? pollUrl(url, { ...watcher, token, intervalMs }) : watchTextFile(location, watcher);
      this.#documents.push(await this.#follow(source, read, watch));
    }
  }

  async #follow(
    source: string,
    read: (text: string) => Entries,
    watch: (watcher: TextFileWatcher) => Promise<Closable>,
  ): Promise<Layer> {
    const layer: Layer = { source, entries: {}, applied: {} };
    const unreadable = (reason: string): string =>
      settingError(source, `It cannot be read: ${reason}.`).message;
    const note = (problem: string | undefined): void => {
      layer.problem = problem;
      this.onChange();
    };
    const take = (text: string): void => {
      // As an editor leaves it for a moment, or a full disk for good.
      if (text.trim() === '' && Object.keys(layer.entries).length > 0) {
        note(settingError(source, 'It has become empty.').message);
        return;
      }
      try {
        layer.entries = read(text);
        note(undefined);
      } catch (error) {
        note((error as Error).message);
      }
    };
    const onError = (reason: string): void => note(unreadable(reason));
    await watch({ maxBytes: MAX_SOURCE_BYTES, take, onError }).then(
      (watcher) => this.#watchers.add(watcher),
      (error: Error) => onError(error.message),
    );
    if (layer.problem) throw new StartupError(layer.problem);
    return layer;
  }
}
