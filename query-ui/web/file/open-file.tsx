import type { JSX } from 'preact';
import { useShortcuts } from '../keys/shortcuts';
import { DropTarget } from './drop-target';
import { openFirstOf } from './opened-file';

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
      <DropTarget onDrop={openFirstOf} />
    </>
  );
}
