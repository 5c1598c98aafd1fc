import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { applyChange } from '../evidence/change.ts';
import type { RealProject } from './real-project.ts';

const DEBIAN = '/usr/lib/python3/dist-packages';

const PYPROJECT = `
  [build-system]
  requires = ["setuptools"]
  build-backend = "setuptools.build_meta"

  [project]
  name = "toolz"
  version = "0.12.0"`;

/**
 * toolz, from Debian's python3-toolz. The bug is the release's own: `tail(0, seq)` gives all of `seq`. The test that
 * shows it is added here. The code is put under src/, where only the editable install makes it importable.
 */
export const toolz: RealProject = {
  name: 'a Python project, installed as editable in an active venv',
  available: ['toolz/tests', 'pytest', 'pip', 'setuptools', 'wheel'].every((name) => existsSync(join(DEBIAN, name))),
  checkOut({ cwd, env, commit }) {
    const filter = (path: string) => !path.endsWith('__pycache__');
    for (const name of ['toolz', 'tlz'])
      cpSync(join(DEBIAN, name), join(cwd, 'src', name), { recursive: true, filter });
    applyChange(cwd, {
      'pyproject.toml': PYPROJECT,
      tests: { movedFrom: 'src/toolz/tests' },
      'tests/test_itertoolz.py': { append: 'def test_tail_of_nothing():\n    assert list(tail(0, [1, 2])) == []\n' },
    });
    commit({ '.gitignore': '.venv/\n__pycache__/\n*.egg-info/\n' });

    // With no index to install from, pip and pytest are the system's.
    const venv = join(cwd, '.venv');
    const active = { VIRTUAL_ENV: venv, PATH: `${venv}/bin:${env.PATH}` };
    const options = { cwd, env: { ...env, ...active }, stdio: 'pipe' };
    execFileSync('/usr/bin/python3', ['-m', 'venv', '--system-site-packages', '--without-pip', venv], options);
    execFileSync('python', ['-m', 'pip', 'install', '--no-index', '--no-build-isolation', '-e', '.'], options);
    return active;
  },
  prompt: 'tail(0, seq) gives the whole sequence. Make it give nothing.',
  verify: 'python -m pytest',
  failure: 'test_tail_of_nothing',
  success: /= \d+ passed/,
  fix: { edit: 'src/toolz/itertoolz.py', from: 'return seq[-n:]', to: 'return seq[-n:] if n else seq[:0]' },
};
