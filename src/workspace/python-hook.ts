import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { type Move, sideFolderOf } from './moves.ts';

const HOOK_FOLDER = 'legate-python';

/** Python runs `sitecustomize` right after it has read the editable installs, whichever interpreter it is. */
const HOOK = `
import os
import sys


def within(folder, path):
    return path == folder or path.startswith(folder + os.sep)


def move(path):
    if not isinstance(path, str) or not os.path.isabs(path):
        return path
    real = os.path.realpath(path)
    if "site-packages" in real or any(within(folder, real) for folder in STAYING):
        return path
    for source, copy in MOVES:
        if within(copy, real) and not within(copy, source):
            break
        if within(source, real):
            return copy + real[len(source):]
    return path


def redirect(finder):
    find = finder.find_spec

    def find_spec(name, path=None, target=None):
        spec = find(name, path, target)
        if spec is None or move(spec.origin) == spec.origin:
            return spec
        from importlib.util import spec_from_file_location
        origin = move(spec.origin)
        return spec_from_file_location(name, origin) if os.path.exists(origin) else None

    finder.find_spec = staticmethod(find_spec) if isinstance(finder, type) else find_spec


# An interpreter that lives in the source keeps its own library.
STAYING = [
    prefix
    for prefix in map(os.path.realpath, (sys.prefix, getattr(sys, "base_prefix", sys.prefix)))
    if any(within(source, prefix) for source, _ in MOVES)
]
sys.path[:] = [move(path) for path in sys.path if os.path.basename(path) != "${HOOK_FOLDER}"]

for name, module in list(sys.modules.items()):
    values = getattr(module, "__dict__", {})
    if name.startswith("__editable__"):
        for package, path in values.get("MAPPING", {}).items():
            module.MAPPING[package] = move(path)
        for paths in values.get("NAMESPACES", {}).values():
            paths[:] = map(move, paths)
    elif isinstance(values.get("__path__"), list):
        module.__path__[:] = map(move, module.__path__)

for finder in sys.meta_path:
    if hasattr(finder, "find_spec") and not getattr(finder, "__module__", "").startswith(("_frozen", "_distutils")):
        try:
            redirect(finder)
        except AttributeError:
            pass

# The sitecustomize that this one hides still runs.
this = sys.modules.pop("sitecustomize")
try:
    import sitecustomize
except ImportError:
    pass
finally:
    sys.modules.setdefault("sitecustomize", this)
`;

/** For editable installs that are not copied: conda's, the system's, and a venv that a check names by its full path. */
export async function writeImportHook(root: string, moves: Move[]): Promise<void> {
  const pairs = moves.map(({ from, to }) => [from, to] as const).sort(([a], [b]) => b.length - a.length);
  const head = '# coding: utf-8\n# Written by Legate, so that Python imports this copy of the project.';
  await mkdir(hookFolderOf(root), { recursive: true });
  await writeFile(join(hookFolderOf(root), 'sitecustomize.py'), `${head}\nMOVES = ${JSON.stringify(pairs)}\n${HOOK}`);
}

export function withImportHook(env: Environment, root: string): Environment {
  if (!existsSync(hookFolderOf(root))) return env;
  const others = env.PYTHONPATH ? env.PYTHONPATH.split(delimiter).filter((path) => !path.endsWith(HOOK_FOLDER)) : [];
  return { ...env, PYTHONPATH: [hookFolderOf(root), ...others].join(delimiter) };
}

function hookFolderOf(root: string): string {
  return join(sideFolderOf(root), HOOK_FOLDER);
}
