let basePath = '';

/** The page's `<base>` is relative, so it is made absolute before the first navigation. */
export function fixBase(): void {
  const { pathname } = new URL(document.baseURI);
  document.querySelector('base')?.setAttribute('href', pathname);
  basePath = pathname.replace(/\/$/, '');
}

/** The app's addresses begin at its own root, `/`. This is what the browser must ask for. */
export function withBase(address: string): string {
  return basePath + address;
}

export function withoutBase(pathname: string): string {
  return pathname.slice(basePath.length) || '/';
}
