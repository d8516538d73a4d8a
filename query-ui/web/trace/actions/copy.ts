import { useEffect, useState } from 'preact/hooks';

type CopyOutcome = 'Copied' | 'Could not copy';

const SHOWN_MS = 2000;

/** How the last copy went, for a moment after it; and what starts one, from a click. */
export function useCopy(): [CopyOutcome | undefined, (text: string) => Promise<void>] {
  const [last, setLast] = useState<{ outcome: CopyOutcome }>();
  useEffect(() => {
    const timer = last && setTimeout(() => setLast(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [last]);
  return [
    last?.outcome,
    async (text) => setLast({ outcome: (await copy(text)) ? 'Copied' : 'Could not copy' }),
  ];
}

async function copy(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // On plain HTTP, other than localhost, there is no `navigator.clipboard`.
    return copyByCommand(text);
  }
}

function copyByCommand(text: string): boolean {
  const focused = document.activeElement;
  // Safari copies only while something is selected. The text is passed in the event, since a
  // field would change its line ends.
  const field = Object.assign(document.createElement('textarea'), { value: ' ', readOnly: true });
  Object.assign(field.style, { position: 'fixed', top: '0', opacity: '0' });
  field.addEventListener('copy', (event) => {
    event.clipboardData?.setData('text/plain', text);
    event.preventDefault();
  });
  document.body.append(field);
  field.select();
  const isCopied = document.execCommand('copy');
  field.remove();
  if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  return isCopied;
}
