import { useLayoutEffect } from 'preact/hooks';
import { useLatest, useListener } from '../display/use-listener';

export interface Shortcut {
  /** A key as `KeyboardEvent.key` names it, or two in a row: `g s`. */
  readonly keys: string;
  readonly description: string;
  /** Without it, the keys are only listed in the help: a focused element handles them itself. */
  readonly run?: () => void;
}

interface ShortcutGroup {
  title: string;
  shortcuts: readonly Shortcut[];
}

const SEQUENCE_MS = 1500;

const groups = new Set<ShortcutGroup>();
let previous = { key: '', atMs: 0 };

/** The keys work, and `?` lists them, while the component is shown and nobody is typing. */
export function useShortcuts(title: string, shortcuts: readonly Shortcut[]): void {
  const group = useLatest({ title, shortcuts });
  useLayoutEffect(() => {
    groups.add(group);
    addEventListener('keydown', onKeyDown);
    return () => void groups.delete(group);
  }, []);
}

const MOVING_KEY = /^(?:Arrow\w+|Page\w+|Home|End)$/;

/**
 * Passes on the keys that move a cursor when they would otherwise do nothing, as after a click on a
 * button. A field keeps them, and so does a side panel that has the focus itself, which they scroll.
 */
export function useUnhandledMoves(onMove: (event: KeyboardEvent) => void): void {
  useListener(window, ['keydown'], (event: KeyboardEvent) => {
    const { target, key, defaultPrevented, shiftKey } = event;
    if (defaultPrevented || shiftKey || !MOVING_KEY.test(key) || takesKeys(target)) return;
    if (!(target instanceof Element && target.matches('aside, [type=radio]'))) onMove(event);
  });
}

export function shortcutGroups(): ShortcutGroup[] {
  return [...groups];
}

function onKeyDown(event: KeyboardEvent): void {
  // AltGr, which some layouts need for [ and ], reads as Ctrl and Alt together.
  const isChord = event.metaKey || event.ctrlKey !== event.altKey;
  if (event.defaultPrevented || isChord || takesKeys(event.target)) return;
  const all = [...groups].flatMap(({ shortcuts }) => shortcuts).filter(({ run }) => run);
  const sequence = event.timeStamp - previous.atMs < SEQUENCE_MS && `${previous.key} ${event.key}`;
  const shortcut =
    all.findLast(({ keys }) => keys === sequence) ?? all.findLast(({ keys }) => keys === event.key);
  previous = { key: shortcut ? '' : event.key, atMs: event.timeStamp };
  if (!shortcut) return;
  event.preventDefault();
  shortcut.run?.();
}

function takesKeys(target: EventTarget | null): boolean {
  const typedInto = 'input:not([type=checkbox], [type=radio]), textarea, select, dialog';
  return target instanceof Element && target.closest(typedInto) !== null;
}
