import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import './drop-target.css';

/** Covers the window while files are dragged over it. Dragged text and links are left alone. */
export function DropTarget({ onDrop }: { onDrop: (files: File[]) => void }): JSX.Element | null {
  const [isShown, setShown] = useState(false);

  useLayoutEffect(() => {
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault(); // or the browser would leave the app to show the file
      event.dataTransfer.dropEffect = 'copy';
      setShown(event.type !== 'drop');
      if (event.type === 'drop') onDrop([...event.dataTransfer.files]);
    };
    const types = ['dragenter', 'dragover', 'drop'] as const;
    for (const type of types) addEventListener(type, onDrag);
    return () => {
      for (const type of types) removeEventListener(type, onDrag);
    };
  }, [onDrop]);

  if (!isShown) return null;
  // No pointer event comes during a drag, so one means that it has ended unheard.
  const hide = (): void => setShown(false);
  return (
    <div class="drop-target" role="status" onDragLeave={hide} onPointerMove={hide}>
      <strong>Drop the file to view its traces</strong>
      <span class="quiet">Jaeger, OTLP or Zipkin. Nothing is stored.</span>
    </div>
  );
}
