import { lasttab } from 'lasttab/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  root: 'web',
  plugins: [lasttab({ name: 'lasttab' })],
  build: { outDir: '../dist/web', emptyOutDir: true },
});
