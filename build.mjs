import { execSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

// A global install from a git URL runs this script in a clone that has no dependencies.
if (!existsSync('node_modules/esbuild')) {
  execSync('npm ci --global=false --prefix . --include=dev --ignore-scripts', { stdio: 'inherit' });
}
const { build } = await import('esbuild');

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Half of the server's bundle would be code that it never calls: zod's translations, and the SDK's default validator. */
const leaveOutUnused = {
  name: 'leave-out-unused',
  setup({ onLoad }) {
    onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: "export { default as en } from './en.js';" }));
    onLoad({ filter: /validation.ajv-provider\.js$/ }, () => ({ contents: 'export let AjvJsonSchemaValidator;' }));
  },
};

rmSync('dist', { recursive: true, force: true });
const forNode = {
  outdir: 'dist',
  bundle: true,
  // DBOS reads its own package.json and requires optional packages, so it is loaded from where it is installed.
  external: ['@dbos-inc/dbos-sdk', 'pg'],
  platform: 'node',
  target: 'node20',
  plugins: [leaveOutUnused],
  mainFields: ['module', 'main'],
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 500,
  define: { LEGATE_BUILD: JSON.stringify({ version, builtAt: Date.now() }) },
  logLevel: 'warning',
};
await build({
  ...forNode,
  entryPoints: { main: 'src/main.ts' },
  splitting: true,
  format: 'esm',
  outExtension: { '.js': '.mjs' },
  // CommonJS dependencies call require, which a module does not have.
  banner: { js: "import{createRequire as makeRequire}from'node:module';const require=makeRequire(import.meta.url);" },
});
await build({
  ...forNode,
  entryPoints: { jobs: 'src/cli/jobs-alone.ts', mcp: 'src/mcp/server.ts' },
  format: 'cjs',
  define: { ...forNode.define, 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict';const ownUrl=require('node:url').pathToFileURL(__filename).href;" },
});
await build({
  ...forNode,
  entryPoints: ['src/tasks/output/schema-worker.cjs'],
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
});
// The binary is CommonJS, so that it need not start the module loader.
copyFileSync('src/bin.cjs', 'dist/legate.js');
writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
await build({
  entryPoints: ['app.tsx', 'app.css', 'index.html', 'icon.svg', 'app.webmanifest'].map((name) => `src/web/${name}`),
  outdir: 'dist/web',
  bundle: true,
  minify: true,
  format: 'esm',
  loader: { '.html': 'copy', '.svg': 'copy', '.webmanifest': 'copy' },
  logLevel: 'warning',
});
chmodSync('dist/legate.js', 0o755);
