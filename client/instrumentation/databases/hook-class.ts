import type { Hooks } from '../hooks';
import type { ModuleHook, ModuleTarget } from '../library';

type Class = { readonly prototype: object };

/** Hooks the methods of a class that a CommonJS file exports: under `name`, or as all its exports. */
export function hookClass(
  target: Pick<ModuleTarget, 'package' | 'versions'>,
  file: string,
  name: string | undefined,
  patch: (prototype: object, hooks: Hooks) => void,
): ModuleHook {
  return {
    ...target,
    commonJs: [file],
    patch: ({ exports }: { exports: Class & Record<string, Class> }, hooks: Hooks) =>
      patch((name === undefined ? exports : exports[name]).prototype, hooks),
  };
}
