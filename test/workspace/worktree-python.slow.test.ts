import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { environmentIn } from '../../src/workspace/relocate.ts';
import { withScratchCopy } from '../../src/workspace/scratch-copy.ts';
import { removeWorktree } from '../../src/workspace/worktree.ts';
import { testWith } from '../support/needs.ts';
import { PYTHON } from '../support/runners.ts';
import { writeFiles } from '../support/scratch.ts';
import { makeProject } from './fixture.ts';
import { MAKE_VENV, PIP_INSTALL, pythonModule, pythonProject, sh, stampsIn } from './projects.ts';

const test = testWith(PYTHON);
const IMPORT = '-c "import shop; shop.main()"';

/** The project, installed as editable in a venv at `venv`. */
async function installed({ layout, venv, options = '' }) {
  const project = makeProject(pythonProject(layout));
  const folder = join(project.cwd, venv);
  await sh(
    `${MAKE_VENV} "${folder}"; . "${folder}/bin/activate"; ${PIP_INSTALL} ${options} -e .`,
    project.cwd,
    project.env,
  );
  const active = { ...project.env, VIRTUAL_ENV: folder, PATH: `${folder}/bin:${project.env.PATH}` };
  const module = `${layout === 'src' ? 'src/' : ''}shop/__init__.py`;
  return { ...project, folder, active, edit: (root, where) => writeFiles(root, { [module]: pythonModule(where) }) };
}

test.each([
  { style: 'an egg-link', layout: 'src', venv: '.venv' },
  { style: 'a .pth file, not ignored', layout: 'src', venv: 'tools/py', options: '--use-pep517' },
  { style: 'a finder, self-ignoring', layout: 'flat', venv: 'env311', options: '--use-pep517', ignoresItself: true },
  {
    style: 'a tree of links, deep in an ignored folder',
    layout: 'src',
    venv: 'build/envs/dev',
    options: '--use-pep517 --config-settings editable_mode=strict',
  },
])('a venv in the checkout with $style imports the worktree, active or not', async ({ ignoresItself, ...setup }) => {
  const project = await installed(setup);
  if (ignoresItself) writeFiles(project.folder, { '.gitignore': '*\n' });
  const stamps = stampsIn(project.cwd);
  const worktree = await project.worktree('one', { path: join(project.root, 'my trees/one') });
  project.edit(worktree.path, 'worktree');
  const bin = `"${join(worktree.path, setup.venv, 'bin')}"`;

  // From another folder and with a bare environment, so that only the copied venv can lead there.
  const byPath = `${bin}/python -I ${IMPORT}; ${bin}/shop; . ${bin}/activate; shop`;
  expect(await sh(byPath, project.home, project.env)).toBe('worktree\nworktree\nworktree');
  const env = environmentIn(worktree, project.active);
  expect(await sh('shop; python -m pip uninstall -qy shop', project.home, env)).toBe('worktree');
  expect(stampsIn(project.cwd)).toEqual(stamps);
  expect(worktree.base).toBe(project.git('rev-parse', 'HEAD'));
});

test('an active venv outside the checkout is copied, for a worktree and for a scratch copy of that', async () => {
  const project = await installed({ layout: 'flat', venv: '../home/venvs/shop', options: '--use-pep517' });
  const stamps = stampsIn(project.folder);
  project.place.env = project.active;
  const worktree = await project.worktree();
  project.edit(worktree.path, 'worktree');
  const env = environmentIn(worktree, project.active);
  expect(environmentIn(worktree, env)).toEqual(env);

  const source = { root: worktree.path, env: project.active, signal: new AbortController().signal };
  const inScratch = await withScratchCopy(source, join(project.root, 'scratch'), (copy) => {
    project.edit(copy.root, 'scratch');
    return sh(
      `shop; ${project.folder}/bin/python -B ${IMPORT}; python -m pip uninstall -qy shop`,
      project.home,
      copy.env,
    );
  });
  expect(inScratch).toBe('scratch\nscratch');
  expect(await sh(`shop; python -I ${IMPORT}; python -m pip uninstall -qy shop`, project.home, env)).toBe(
    'worktree\nworktree',
  );
  expect(stampsIn(project.folder)).toEqual(stamps);
  await removeWorktree(worktree, project.env, { force: true });
  expect(readdirSync(join(project.root, 'trees'))).toEqual([]);
});

test.each([
  { layout: 'src', options: '' },
  { layout: 'flat', options: '--use-pep517' },
] as const)(
  'a --user install with the $layout layout imports the worktree, and never falls back on the checkout',
  async ({ layout, options }) => {
    const project = makeProject(pythonProject(layout));
    const caller = { ...project.env, PIP_BREAK_SYSTEM_PACKAGES: '1', PYTHONPATH: join(project.root, 'own') };
    await sh(`${PIP_INSTALL} --user ${options} -e .`, project.cwd, caller);
    writeFiles(project.root, { 'own/sitecustomize.py': "print('own hook')\n" });
    const worktree = await project.worktree();
    const folder = join(worktree.path, layout === 'src' ? 'src/shop' : 'shop');
    const env = environmentIn(worktree, caller);
    writeFiles(folder, { '__init__.py': pythonModule('worktree') });
    expect(await sh('~/.local/bin/shop', project.home, env)).toBe('own hook\nworktree');
    expect(await sh(`PYTHONPATH=tests python3 ${IMPORT}`, project.home, env)).toBe('worktree');
    // An install that was not copied, as conda's is not.
    const uncopied = { ...env, PYTHONUSERBASE: join(project.home, '.local') };
    expect(await sh(`python3 ${IMPORT}`, project.home, uncopied)).toBe('own hook\nworktree');
    rmSync(folder, { recursive: true });
    for (const each of [env, uncopied])
      await expect(sh(`python3 ${IMPORT}`, project.home, each)).rejects.toThrow("No module named 'shop'");
  },
);

test('a project with no Python in it gets no copy of the active venv', async () => {
  const project = makeProject({ 'a.js': '' });
  await sh(`${MAKE_VENV} venv`, project.home, project.env);
  const caller = { ...project.env, VIRTUAL_ENV: join(project.home, 'venv') };
  project.place.env = caller;
  const worktree = await project.worktree();
  expect([environmentIn(worktree, caller), existsSync(`${worktree.path}.deps`)]).toEqual([caller, false]);
});
