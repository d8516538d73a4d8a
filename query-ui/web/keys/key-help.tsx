import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Shortcut, shortcutGroups, useShortcuts } from './shortcuts';
import './key-help.css';

const KEY_NAMES: Record<string, string> = {
  ArrowUp: '↑',
  ArrowDown: '↓',
  ArrowLeft: '←',
  ArrowRight: '→',
  Escape: 'Esc',
};

export function KeyHelp(): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  useShortcuts('Anywhere', [{ keys: '?', description: 'This help', run: () => setOpen(true) }]);
  return (
    <>
      <button type="button" class="plain" aria-label="Keyboard help" onClick={() => setOpen(true)}>
        <kbd>?</kbd>
      </button>
      {isOpen && <HelpDialog onClose={() => setOpen(false)} />}
    </>
  );
}

function HelpDialog({ onClose }: { onClose: () => void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const byTitle = new Map<string, Shortcut[]>();
  for (const { title, shortcuts } of shortcutGroups()) {
    byTitle.set(title, [...(byTitle.get(title) ?? []), ...shortcuts]);
  }
  return (
    <dialog ref={dialog} class="key-help" aria-labelledby="key-help-title" onClose={onClose}>
      <form method="dialog">
        <h2 id="key-help-title">Keys</h2>
        <button type="submit" class="plain">
          Close
        </button>
      </form>
      <div class="key-groups">
        {[...byTitle].map(([title, shortcuts]) => (
          <section key={title}>
            <h3>{title}</h3>
            <dl>
              {shortcuts.map(({ keys, description }) => (
                <div key={keys}>
                  <dt>{description}</dt>
                  <dd>
                    {keys.split(' ').map((key) => (
                      <kbd key={key}>{KEY_NAMES[key] ?? key}</kbd>
                    ))}
                  </dd>
                </div>
              ))}
            </dl>
          </section>
        ))}
      </div>
    </dialog>
  );
}
