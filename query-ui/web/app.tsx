import type { JSX } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { Notice } from './display/notice';
import logo from './logo.svg';
import { useVisit, type Visit } from './navigation/history';
import { Link } from './navigation/link';
import { OpenTraceBox } from './navigation/open-trace-box';
import { parseRoute, searchPath } from './navigation/routes';
import { SearchPage } from './search/search-page';
import { TracePage } from './trace/trace-page';

export function App(): JSX.Element {
  const visit = useVisit();
  return (
    <>
      <header class="top-bar">
        <Link class="brand" href={searchPath()}>
          <img src={logo} alt="" width={20} height={20} />
          Spanline
        </Link>
        <nav aria-label="Views">
          <Link href={searchPath()} current={parseRoute(visit.path).view === 'search'}>
            Search
          </Link>
        </nav>
        <OpenTraceBox />
      </header>
      <main>
        <Page visit={visit} />
      </main>
    </>
  );
}

function Page({ visit }: { visit: Visit }): JSX.Element {
  const [crash] = useErrorBoundary();
  if (crash) {
    return (
      <Notice title="This page could not be drawn" problem={String(crash)}>
        <p>Reload it. If that does not help, please report the message above.</p>
      </Notice>
    );
  }
  const route = parseRoute(visit.path);
  switch (route.view) {
    case 'search':
      return <SearchPage visit={visit} />;
    case 'trace':
      return <TracePage key={visit.key} traceId={route.traceId} visit={visit} />;
    case 'unknown':
      return (
        <Notice title="There is no page at this address">
          <Link href={searchPath()}>Search for traces</Link>
        </Notice>
      );
  }
}
