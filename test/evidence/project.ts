import { execFileSync } from 'node:child_process';
import { lutimesSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RUNNER_MODULES } from '../support/runners.ts';
import { requireSlowSet } from '../support/slow-set.ts';
import { applyChange, type Change } from './change.ts';

/** A new repository under `parent`, with `files` committed and the pinned `packages` installed. */
export function makeProject(parent: string, env: Record<string, string>, files: Change, packages: string[] = []) {
  const cwd = mkdtempSync(join(parent, 'project-'));
  applyChange(cwd, files);
  // Python takes its compiled copy for current if an edit keeps the size and falls in the same second.
  const anHourAgo = new Date(Date.now() - 3_600_000);
  for (const path of readdirSync(cwd, { recursive: true })) lutimesSync(join(cwd, path), anHourAgo, anHourAgo);
  execFileSync('sh', ['-c', 'git init -q && git add -A && git commit -qm Start'], { cwd, env });

  // A link for each package, so that what a runner caches in node_modules stays in this project.
  for (const name of packages) {
    requireSlowSet(`the pinned ${name}`);
    mkdirSync(join(cwd, 'node_modules'), { recursive: true });
    symlinkSync(join(RUNNER_MODULES, name), join(cwd, 'node_modules', name));
  }
  return cwd;
}
