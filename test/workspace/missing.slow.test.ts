import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { missingFromWorktree } from '../../src/workspace/missing.ts';
import { environmentIn } from '../../src/workspace/relocate.ts';
import { testWith } from '../support/needs.ts';
import { GO, PYTHON, runnerEnv } from '../support/runners.ts';
import { makeProject } from './fixture.ts';
import { sh } from './projects.ts';

const TRACKED = {
  '.gitignore': '.env\ndist/\nbuild/\nnode_modules/\n*.gen.*\n_version.py\n/data/\n/bin/\n',
  'package.json': '{ "dependencies": { "left-pad": "1" }, "devDependencies": { "typescript": "5" } }',
  'packages/lib/package.json': '{ "name": "@shop/lib", "main": "dist/index.js" }',
  'src/app.js': "require('./schema.gen');\n",
  'src/esm.mjs': "import '@shop/lib';\n",
  'shop/__init__.py': '',
  'requirements.txt': 'Django-Rest>=3\nPyMissing==1\n',
  'go.mod': 'module example.com/shop\n',
  'main.go': 'package main\nfunc main() { Generated() }\n',
};
const IGNORED = {
  '.env': 'DATABASE_URL=postgres://user:hunter2hunter2@db\nexport PORT=3000\nDEBUG=1\nKEY="a\nINNER_PART=b"\n',
  'packages/lib/dist/index.js': '',
  'src/schema.gen.js': '',
  'shop/_version.py': '',
  'data/users.csv': '',
  'build/old.js': '',
  'bin/lint-all': '',
  'api.gen.go': 'package main\nfunc Generated() {}\n',
  'node_modules/@shop/.keep': '',
};

/** Gives the hint for what a command really prints when it fails in the worktree. */
async function hints({ isInstalled = true } = {}) {
  const project = makeProject(TRACKED);
  if (isInstalled) {
    project.write(IGNORED);
    symlinkSync('../../packages/lib', join(project.cwd, 'node_modules/@shop/lib'));
  }
  const worktree = await project.worktree();
  const env = runnerEnv(project.home);
  env.PATH = `${project.cwd}/bin:${project.env.PATH}`;
  return async (command: string) =>
    missingFromWorktree(worktree, await sh(`! (${command}) 2>&1`, worktree.path, environmentIn(worktree, env)), env);
}

async function expectNamed(cases: Record<string, string | undefined>) {
  const hintFor = await hints();
  const found = {};
  for (const command of Object.keys(cases)) {
    const hint = await hintFor(command);
    found[command] = hint && /"(.*?)"/.exec(hint)[1];
    if (hint) expect(hint).toMatch(/\.worktreeinclude.*"copy" under \[projects\]/);
    expect(hint ?? '').not.toMatch(/hunter2|3000/);
  }
  expect(found).toEqual(cases);
}

test('a file, module, program or variable that only the checkout has is named', () =>
  expectNamed({
    'node src/app.js': 'src/schema.gen.js',
    'node src/esm.mjs': 'packages/lib/dist',
    'node -e "require(\'@shop/lib\')"': 'packages/lib/dist',
    'node -e "fs.readFileSync(\'data/users.csv\')"': 'data',
    'node --env-file=.env -e 1': '.env',
    'node -e "process.env.DATABASE_URL.split(1)"': '.env',
    'echo ${PORT?}': '.env',
    'lint-all': 'bin',
    'echo "Error: Failed to resolve entry for package \\"@shop/lib\\"."; false': 'packages/lib/dist',
  }));

test('an ordinary failure gets no hint', () =>
  expectNamed({
    'node -e "assert.equal(1, 2)"': undefined,
    'node -e "undefined.data"': undefined,
    'node -e "require(\'./src/not-written\')"': undefined,
    'node -e "require(\'left-pad\')"': undefined,
    'node -e "fs.readFileSync(\'data/new.csv\')"': undefined,
    'echo "build failed: data not found in the dist list"; false': undefined,
    'echo "Error: user \'data\' not found"; false': undefined,
    'echo "✔ throws if DATABASE_URL is missing"; echo "expected undefined to be 2"; false': undefined,
    'echo "[DEBUG] name is required"; echo "12:00 DEBUG value is undefined"; false': undefined,
    'echo "INNER_PART is not set"; false': undefined,
  }));

testWith(PYTHON)('so it is for Python', () =>
  expectNamed({
    'python3 -c "import shop._version"': 'shop/_version.py',
    'python3 -c "from shop import _version"': 'shop/_version.py',
    'python3 -c "import os; os.environ[\'PORT\']"': '.env',
    'python3 -c "import shop.not_written"': undefined,
    'python3 -c "{}[\'data\']"': undefined,
  }),
);

testWith(GO)('and for generated Go', () => expectNamed({ 'go vet .': 'api.gen.go' }));

test("a clone with nothing installed is told to install, or to use setup in the worker's config", async () => {
  const hintFor = await hints({ isInstalled: false });
  for (const command of [
    'node -e "require(\'left-pad\')"',
    'tsc',
    'node_modules/.bin/jest',
    'echo "No module named \'missing\'"; false',
  ])
    expect(await hintFor(command), command).toMatch(/has no installed dependencies.*"setup".*worker's config/);
  for (const command of ['node src/app.js', 'node -e "assert(false)"', 'pytset'])
    expect(await hintFor(command), command).toBeUndefined();
});

test('a file beside the checkout is named', async () => {
  const hintFor = await hints();
  expect(await hintFor('cat ../home/.gitconfig')).toMatch(
    /"..\/home\/.gitconfig", which lies beside the checkout.*"setup"/,
  );
  expect(await hintFor('cat ../home/nothing')).toBeUndefined();
});
