import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useListener } from '../display/use-listener';
import { useShortcuts } from '../keys/shortcuts';
import { openFirstOf } from './opened-file';
import './drop-target.css';

const CHOOSER_ID = 'file-chooser';

/** Shows the system's dialog. */
export function chooseFile(): void {
  document.getElementById(CHOOSER_ID)?.click();
}

/** It is on every page, and so makes every page take a dropped file. */
export function OpenFileButton(): JSX.Element {
  useShortcuts('Go to', [{ keys: 'g f', description: 'Open a trace file', run: chooseFile }]);
  return (
    <>
      <button
        type="button"
        class="plain"
        title="View a trace file without storing it. You can also drop one on any page."
        onClick={chooseFile}
      >
        Open file
      </button>
      <input
        id={CHOOSER_ID}
        type="file"
        hidden
        onChange={({ currentTarget: chooser }) => {
          openFirstOf([...(chooser.files ?? [])]);
          chooser.value = ''; // or choosing the same file again would be no change
        }}
      />
      <DropTarget />
    </>
  );
}

/** Covers the window while files are dragged over it. Dragged text and links are left alone. */
function DropTarget(): JSX.Element | null {
  const [isShown, setShown] = useState(false);

  useListener(window, ['dragenter', 'dragover', 'drop'], (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault(); // or the browser would leave the app to show the file
    event.dataTransfer.dropEffect = 'copy';
    setShown(event.type !== 'drop');
    if (event.type === 'drop') openFirstOf([...event.dataTransfer.files]);
  });

  if (!isShown) return null;
  // No pointer event comes during a drag, so one means that it has ended without an event.
  const hide = (): void => setShown(false);
  return (
    <div class="drop-target" role="status" onDragLeave={hide} onPointerMove={hide}>
      <strong>Drop the file to view its traces</strong>
      <span class="quiet">Jaeger, OTLP or Zipkin. Nothing is stored.</span>
    </div>
  );
}
