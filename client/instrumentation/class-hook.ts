import type { Hooks } from './hooks';
import type { ModuleHook, ModuleTarget } from './library';

export interface HookedClass {
  readonly prototype: object;
}

type Module = Record<string, HookedClass> & { exports?: Record<string, HookedClass> };

/** Hooks a class that a module exports under its own name, in any of the module's builds. */
export function classHook(
  target: ModuleTarget,
  name: string,
  patch: (hooked: HookedClass, hooks: Hooks) => void,
): ModuleHook {
  return {
    ...target,
    bindings: [name],
    patch: (module: Module, hooks) => patch(module.exports?.[name] ?? module[name], hooks),
  };
}
