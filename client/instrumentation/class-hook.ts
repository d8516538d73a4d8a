import type { Hooks } from './hooks';
import type { ModuleHook, ModuleTarget } from './library';

export type ClassPatch = (prototype: object, hooks: Hooks) => void;

type Class = { readonly prototype: object };
type Module = Record<string, Class> & { exports?: Class & Record<string, Class> };

/**
 * Hooks the methods of a class that a module exports, in any of the module's builds.
 * @param name the export's, or undefined if the class is all that a CommonJS module exports
 */
export function classHook(
  target: ModuleTarget,
  name: string | undefined,
  patch: ClassPatch,
): ModuleHook {
  // An ES module has no `exports` to look in.
  const needsBinding = name !== undefined && (target.esModules || target.bundled);
  return {
    ...(needsBinding && { bindings: [name] }),
    ...target,
    patch(module: Module, hooks) {
      const hooked = name === undefined ? module.exports : (module.exports?.[name] ?? module[name]);
      patch((hooked as Class).prototype, hooks);
    },
  };
}
