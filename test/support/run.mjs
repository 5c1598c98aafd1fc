// Runs a TypeScript file of the test folder, which Node 20 cannot do itself: node run.mjs FILE [ARGUMENTS]
import { rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const [file] = process.argv.splice(2, 1);
const outfile = join(
  fileURLToPath(new URL('../../node_modules/.cache/legate', import.meta.url)),
  `${process.pid}-${basename(file)}.mjs`,
);

/** Each file finds its neighbours from where its source is, and not from the bundle. */
const keepSourceUrls = {
  name: 'keep-source-urls',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path))),
      loader: 'ts',
    })),
};

await build({
  entryPoints: [file],
  outfile,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  plugins: [keepSourceUrls],
});
process.on('exit', () => rmSync(outfile, { force: true }));
await import(pathToFileURL(outfile));
