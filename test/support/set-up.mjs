// Installs what is missing and builds the package, so that the tests and the demo run on a fresh clone.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

function versionIn(folder, name) {
  const installed = join(folder, 'node_modules', name);
  return existsSync(join(installed, 'package.json')) ? manifestOf(installed).version : undefined;
}

function npm(cwd, ...args) {
  execFileSync('npm', [...args, '--no-audit', '--no-fund'], {
    cwd,
    stdio: 'inherit',
    shell: process.platform === 'win32',
  });
}

const { dependencies, devDependencies } = manifestOf(root);
if (Object.keys({ ...dependencies, ...devDependencies }).some((name) => !versionIn(root, name))) {
  console.log('Installing dependencies. On Node 20, SQLite is compiled, which takes a minute or two.');
  npm(root, 'ci');
}

// Folders of pinned packages are named as arguments.
for (const name of process.argv.slice(2)) {
  const folder = join(root, name);
  if (Object.entries(manifestOf(folder).dependencies).every(([each, pin]) => versionIn(folder, each) === pin)) continue;
  console.log(`Installing the pinned packages of ${name}.`);
  // Not `ci`: that refuses a lock file which lacks another platform's optional packages.
  npm(folder, 'install', '--no-save');
}

execFileSync(process.execPath, ['build.mjs'], { cwd: root, stdio: 'inherit' });
