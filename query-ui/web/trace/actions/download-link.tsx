import type { JSX } from 'preact';
import { apiUrl, request } from '../../api/request';
import { type Action, explainNotFound } from './use-action';

/** The browser reads the file after the click has returned, and does not say when. */
const KEEP_FILE_MS = 60_000;

/** A browser does not tell the page that a link's download failed, so a click fetches it here. */
export function DownloadLink({
  traceId,
  action,
}: {
  traceId: string;
  action: Action;
}): JSX.Element {
  const [url, name] = [apiUrl(`traces/${traceId}`), `trace-${traceId}.json`];

  async function download(): Promise<undefined> {
    const response = await request(url, {}).catch(explainNotFound);
    const file = await response.blob().catch(() => {
      throw new Error('The connection broke before the whole trace had arrived.');
    });
    const href = URL.createObjectURL(file);
    Object.assign(document.createElement('a'), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
  }

  function onClick(event: MouseEvent): void {
    event.preventDefault();
    void action.run('Not downloaded.', download);
  }

  return (
    <a
      class="action"
      href={url}
      download={name}
      title="As Jaeger's JSON"
      aria-disabled={action.isBusy}
      onClick={onClick}
    >
      Download
    </a>
  );
}
