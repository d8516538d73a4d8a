import type { Hooks } from '../hooks';
import type { Library } from '../library';
import { activeTraceIds } from './trace-ids';

interface Version2Logger {
  rewriters: ((level: string, message: string, meta: unknown) => unknown)[];
}

const common = { package: 'winston', commonJs: ['lib/winston/logger.js'] };

export const winston: Library = {
  name: 'winston',
  openTelemetry: ['winston'],
  modules: [
    {
      ...common,
      versions: ['3', '4'],
      patch({ exports }: { exports: { prototype: object } }, hooks: Hooks) {
        // Not as a format, which runs late and in another's context while a transport is backed up.
        hooks.wrap(exports.prototype, 'write', (_, args) => {
          args[0] = withIds(hooks, args[0]);
          return undefined;
        });
      },
    },
    {
      ...common,
      versions: ['2', '3'],
      patch({ exports }: { exports: { Logger: { prototype: object } } }, hooks: Hooks) {
        const rewriter = hooks.guarded((_: string, __: string, meta: unknown) =>
          withIds(hooks, meta),
        );
        const addIds: Version2Logger['rewriters'][number] = (...args) =>
          (hooks.isOn && rewriter(...args)) || args[2];
        hooks.wrap(exports.Logger.prototype, 'configure', (logger: Version2Logger) => ({
          returned(): void {
            logger.rewriters = [addIds, ...logger.rewriters];
          },
        }));
      },
    },
  ],
};

/** A copy, since an object that the app logs twice would carry the first request's ids. */
function withIds(hooks: Hooks, entry: unknown): unknown {
  const ids = activeTraceIds(hooks);
  if (!ids || typeof entry !== 'object' || entry === null) return entry;
  if (Array.isArray(entry) || 'trace_id' in entry) return entry;
  // An error keeps its class, its message and its stack, which are not enumerable.
  const copy = Object.create(Object.getPrototypeOf(entry));
  for (const key of Reflect.ownKeys(entry)) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(entry, key);
    const value = Reflect.get(entry, key);
    Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
  }
  return Object.assign(copy, ids);
}
