import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect } from 'vitest';
import { CARGO, GO, PYTHON, RUNNER_BIN } from '../support/runners.ts';
import { SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { startRegistries } from './registries.ts';
import { testWithSandbox, useProject } from './support.ts';

const NODE_PROJECT = {
  '.gitignore': 'node_modules\n',
  'package.json': '{ "name": "shop", "scripts": { "test": "node --test" } }\n',
  'server.test.js': `const assert = require('node:assert');
require('node:test')('its own server answers', async () => {
  const server = require('node:http').createServer((_, response) => response.end(String(require('answer'))));
  await new Promise((resolve) => server.listen(0, resolve));
  const response = await fetch('http://localhost:' + server.address().port, { headers: { connection: 'close' } });
  assert.strictEqual(await response.text(), '42');
  server.close();
});
`,
};

async function useRegistries(files: Record<string, string>) {
  const project = await useProject({ files, env: { PATH: `${RUNNER_BIN}:${SYSTEM_PATH}` } });
  const { home } = project.scratch;
  const registries = await startRegistries(join(home, 'registries'));
  writeFiles(home, registries.settings);
  project.configure(`[sandbox]\nallowed_domains = ["${registries.address}"]`);
  return {
    ...project,
    registries,
    byHand: (script: string) => execa('bash', ['-c', script], { cwd: project.cwd, env: project.env, extendEnv: false }),
    /** Every file in the user's home, with its time. */
    homeFiles: () => execFileSync('find', [home, '-type', 'f', '-printf', '%p %T@\n'], { encoding: 'utf8' }),
  };
}

testWithSandbox(PYTHON)('npm installs, tests and commits, with a cache that is not the user’s', async () => {
  const project = await useRegistries(NODE_PROJECT);
  const before = project.homeFiles();
  const { pass } = await project.confine();
  await pass('npm install answer');
  expect(await pass('npm test')).toContain('pass 1');
  await pass('rm -rf node_modules && npm ci --offline');
  await pass('git stash -uq && git clean -fdq && git stash pop -q && git add -A && git commit -qm "Add answer"');
  expect(project.scratch.git('show', '--name-only', '--format=')).toBe('package-lock.json\npackage.json');
  expect(project.homeFiles()).toBe(before);
});

testWithSandbox(PYTHON)('pnpm goes on from the user’s own install, and the user from its', async () => {
  const project = await useRegistries(NODE_PROJECT);
  await project.byHand('pnpm add answer');
  const before = project.homeFiles();
  const { pass } = await project.confine();
  await pass('pnpm add again@npm:answer');
  expect(await pass('pnpm test')).toContain('pass 1');
  expect(project.homeFiles()).toBe(before);
  await project.byHand('pnpm remove again');
  expect(project.scratch.git('status', '--porcelain')).toBe(' M package.json\n?? pnpm-lock.yaml');
});

testWithSandbox(PYTHON)('pip installs into a venv, and a pool of processes works', async () => {
  const project = await useRegistries({
    'test_answer.py': `import multiprocessing, unittest, answer
class Answer(unittest.TestCase):
    def test_value(self):
        with multiprocessing.Pool(2) as pool:
            self.assertEqual(pool.map(abs, [-answer.VALUE]), [42])
`,
  });
  const before = project.homeFiles();
  const { pass } = await project.confine();
  await pass('python3 -m venv --without-pip --system-site-packages .venv && .venv/bin/python -m pip install answer');
  expect(await pass('.venv/bin/python -m unittest')).toContain('OK');
  expect(project.homeFiles()).toBe(before);
});

testWithSandbox(PYTHON && GO)('Go fetches and tests, and needs no network for what the user has fetched', async () => {
  const project = await useRegistries({
    'go.mod': 'module shop\n\ngo 1.19\n',
    'shop_test.go':
      'package shop\n\nimport (\n\t"testing"\n\n\t"example.com/answer"\n)\n\nfunc TestAnswer(t *testing.T) {\n\tif answer.Value != 42 {\n\t\tt.Fail()\n\t}\n}\n',
  });
  const before = project.homeFiles();
  const { pass } = await project.confine();
  expect(await pass('go mod tidy && go test -vet=off ./...')).toMatch(/ok\s+shop/);
  expect(project.homeFiles()).toBe(before);

  await project.byHand('go mod download -modcacherw');
  project.configure('');
  expect(await (await project.confine()).pass('go clean -modcache && go test -vet=off ./...')).toMatch(/ok\s+shop/);
});

testWithSandbox(PYTHON && CARGO)('Cargo fetches, builds and tests, also from one crate of a workspace', async () => {
  const project = await useRegistries({
    'Cargo.toml': '[workspace]\nmembers = ["shop"]\n',
    'shop/Cargo.toml': '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nanswer = "1"\n',
    'shop/src/lib.rs': '#[test]\nfn answers() { assert_eq!(answer::VALUE, 42); }\n',
  });
  const before = project.homeFiles();
  await (await project.confine()).pass('cargo build');
  const { pass, said } = await project.confine({ cwd: join(project.cwd, 'shop') });
  expect(await pass('cargo test --lib')).toContain('1 passed');
  expect(await said('echo >> ../Cargo.toml')).toContain('cannot be written');
  expect(project.homeFiles()).toBe(before);
  expect(project.registries.asked).toEqual(['/cargo/answer/1.0.0/download']);
});

testWithSandbox(PYTHON && CARGO)(
  'Cargo needs no network for what the user has fetched, and reads the repository',
  async () => {
    const project = await useRegistries({
      '.gitignore': 'target\n',
      'Cargo.toml': '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nanswer = "1"\n',
      'src/lib.rs': 'pub const VALUE: u8 = answer::VALUE;\n',
    });
    await project.byHand('cargo fetch && git add -A && git commit -qm Lock');
    project.configure('');
    const before = project.homeFiles();
    const { pass } = await project.confine();
    await pass('cargo check --offline && cargo update');
    // Only listed if libgit2 can open the repository.
    expect(await pass('cargo package --list')).toContain('.cargo_vcs_info.json');
    expect(project.homeFiles()).toBe(before);
  },
);
