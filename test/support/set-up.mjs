// Installs what is missing and builds the package, so that the tests and the demo run on a fresh clone.
// Each argument is a folder of pinned packages, or FOLDER:PACKAGE for just one of them.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** On disk, on Linux. */
const SIZES = {
  '.': '300 MB',
  'test/agent-clis': '1.4 GB',
  'test/agent-clis:@anthropic-ai/claude-code': '310 MB',
  'test/runners': '180 MB',
  'test/projects': '20 MB',
};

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

function ownDependencies() {
  const { dependencies, devDependencies } = manifestOf(root);
  if (Object.keys({ ...dependencies, ...devDependencies }).every((name) => versionIn(root, name))) return [];
  const compiles = Number(process.versions.napi) < 10;
  const more = compiles
    ? '\n  compile SQLite, which takes a minute or two and needs a C++ compiler, make and Python'
    : '';
  return {
    what: `Legate's own dependencies into node_modules (about ${SIZES['.']})${more}`,
    run: () => npm(root, 'ci'),
  };
}

function pinnedPackages(argument) {
  const [name, wanted] = argument.split(':');
  const folder = join(root, name);
  const all = Object.entries(manifestOf(folder).dependencies);
  const needed = all.filter(([each]) => each === (wanted ?? each));
  if (needed.every(([each, pin]) => versionIn(folder, each) === pin)) return [];
  // Where the others are there already, npm brings them all up to date.
  const isAlone = wanted && !all.some(([each]) => each !== wanted && versionIn(folder, each));
  const pins = isAlone ? needed : all;
  const size = SIZES[isAlone ? argument : name];
  return {
    what: `${pins.map((pin) => pin.join(' ')).join(', ')} into ${name}${size ? ` (about ${size})` : ''}`,
    run: () => (isAlone ? installAlone(folder, pins) : install(folder)),
  };
}

/** Not `ci`: that refuses a lock file which lacks another platform's optional packages. */
function install(folder) {
  npm(folder, 'install', '--no-save');
}

/** npm installs all that a manifest names, so it gets a shorter one, with the same lock file. */
function installAlone(folder, pins) {
  const staging = mkdtempSync(join(root, 'node_modules', '.pinned-'));
  try {
    const manifest = { ...manifestOf(folder), dependencies: Object.fromEntries(pins) };
    writeFileSync(join(staging, 'package.json'), JSON.stringify(manifest));
    copyFileSync(join(folder, 'package-lock.json'), join(staging, 'package-lock.json'));
    install(staging);
    rmSync(join(folder, 'node_modules'), { recursive: true, force: true });
    renameSync(join(staging, 'node_modules'), join(folder, 'node_modules'));
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

const steps = [ownDependencies(), ...process.argv.slice(2).map(pinnedPackages)].flat();
if (steps.length > 0) {
  const lines = steps.map(({ what }) => `  download ${what}\n`).join('');
  console.log(`First, this will\n${lines}All of it goes into this clone, and only once.\n`);
}
for (const { run } of steps) run();
execFileSync(process.execPath, ['build.mjs'], { cwd: root, stdio: 'inherit' });
