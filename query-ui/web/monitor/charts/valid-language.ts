// uPlot hands `navigator.language` to Intl while it loads, and so fails to load in a Chromium that
// was started without a locale, whose language is `en-US@posix`. This must be imported before it.
try {
  Intl.getCanonicalLocales(navigator.language);
} catch {
  Object.defineProperty(navigator, 'language', { value: 'en' });
}
