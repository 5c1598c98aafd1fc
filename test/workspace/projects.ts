import { chmodSync, lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { writeFiles } from '../support/scratch.ts';

/** Runs a shell line, and gives what it printed. */
export async function sh(script: string, cwd: string, env: Record<string, string>): Promise<string> {
  return (await execa('sh', ['-ec', script], { cwd, env, extendEnv: false, input: '' })).stdout;
}

/** Changes with any write under the folder. It leaves out git's own folder. */
export function stampsIn(folder: string, prefix = ''): string[] {
  return readdirSync(join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
    const path = join(prefix, entry.name);
    if (entry.name === '.git') return [];
    return entry.isDirectory() ? [path, ...stampsIn(folder, path)] : `${path} ${lstatSync(join(folder, path)).mtimeMs}`;
  });
}

/** A package `name` whose module and program give its version and folder. */
export async function packTarball(folder: string, name: string, version: string, more = {}): Promise<string> {
  const source = join(folder, `${name}-${version}`);
  writeFiles(source, {
    'package/package.json': JSON.stringify({ name, version, bin: { [name]: 'cli.js' }, ...more }),
    'package/index.js': `module.exports = '${version}';\n`,
    'package/cli.js': "#!/usr/bin/env node\nconsole.log(__dirname, process.env.NODE_PATH ?? '');\n",
  });
  chmodSync(join(source, 'package/cli.js'), 0o755);
  await execa('tar', ['czf', `${source}.tgz`, '-C', source, 'package']);
  return `file:${source}.tgz`;
}

/** `apps/web` uses the workspace package `lib`, and another version of `dep` than the root. */
export async function monorepo(root: string, workspaceRange: string) {
  const folder = join(root, 'tarballs');
  const [one, two, peer] = await Promise.all([
    packTarball(folder, 'dep', '1.0.0'),
    packTarball(folder, 'dep', '2.0.0'),
    packTarball(folder, 'plugin', '3.0.0', { peerDependencies: { dep: '*' } }),
  ]);
  const manifest = (name: string, more: object) => JSON.stringify({ name, version: '1.0.0', private: true, ...more });
  return {
    '.gitignore': 'node_modules/\n.pnp*\n.yarn/*\n!.yarn/patches\n',
    'package.json': manifest('shop', {
      workspaces: ['apps/*', 'packages/*'],
      dependencies: { dep: one.replace(root, '.') },
    }),
    'pnpm-workspace.yaml': 'packages: [apps/*, packages/*]\n',
    'packages/lib/package.json': manifest('lib', {}),
    'packages/lib/index.js': "module.exports = 'checkout';\n",
    'apps/web/package.json': manifest('web', {
      dependencies: { lib: workspaceRange, dep: two.replace(root, '../..'), plugin: peer.replace(root, '../..') },
      scripts: { test: 'node test.js', where: 'dep' },
    }),
    'apps/web/test.js': "console.log(require('lib'), require('dep'), require('plugin'));\n",
  };
}

/** The package `shop`, whose program prints `shop.WHERE`. */
export function pythonProject(layout: 'src' | 'flat') {
  const folders = layout === 'src' ? ", package_dir={'': 'src'}" : '';
  return {
    '.gitignore': '.venv/\n*.egg-info/\n__pycache__/\nbuild/\n',
    'setup.py': `from setuptools import setup\nsetup(name='shop', version='1.0', packages=['shop']${folders}, entry_points={'console_scripts': ['shop=shop:main']})\n`,
    [`${layout === 'src' ? 'src/' : ''}shop/__init__.py`]: pythonModule('checkout'),
  };
}

export function pythonModule(where: string): string {
  return `WHERE = '${where}'\ndef main():\n    print(WHERE)\n`;
}

/** Debian's pip and setuptools serve, which spares each venv its own. */
export const MAKE_VENV = 'python3 -m venv --system-site-packages --without-pip';
export const PIP_INSTALL = 'python3 -m pip install -q --no-index --no-build-isolation --no-deps';
