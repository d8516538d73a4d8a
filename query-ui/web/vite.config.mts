import { defineConfig } from 'vite';

export default defineConfig({
  base: './',
  build: {
    outDir: '../../dist/web',
    emptyOutDir: true,
    modulePreload: { polyfill: false },
  },
  // For `npx vite query-ui/web`, beside a running `spanline demo`.
  server: { proxy: { '^/api/(?!.*[.]tsx?$)': 'http://127.0.0.1:16686' } },
});
