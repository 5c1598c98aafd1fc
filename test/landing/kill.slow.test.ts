import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import which from 'which';
import { hasEnded } from '../../src/core/task-status.ts';
import { useLegate } from '../support/legate.ts';
import { pause } from '../support/plays.ts';
import { makeScratch, SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { children, keepBoth, landingCalls, PROJECT } from './project.ts';

/** Stands in for git. Once armed, it kills the daemon after each different call that writes, the first time. */
const killingGit = (folder: string) => `#!/bin/sh
${which.sync('git')} "$@"
code=$?
[ -e ${folder}/armed ] || exit $code
case "$*" in
  *refs/legate/snapshots*) exit $code ;;
  *" update-ref "* | *" worktree add "* | *" worktree remove "* | *" read-tree -m "* | *" reset "* | *" merge "* | *" branch "* | *" commit-tree "* | *" --refresh"*) ;;
  *) exit $code ;;
esac
point=$(echo "$*" | sed -E 's/(-c|--config-env=?) ?[^ ]+ //g; s/[0-9a-f]{40}/ID/g')
grep -qxF -- "$point" ${folder}/armed && exit $code
echo "$point" >> ${folder}/armed
kill -9 $PPID
`;

test('after kill -9 at each point of a landing, the branch is at the old commit or the verified one, and it goes on', async () => {
  const tools = makeScratch();
  onTestFinished(tools.remove);
  writeFiles(tools.root, { git: killingGit(tools.root) });
  chmodSync(join(tools.root, 'git'), 0o755);
  const thinking = pause();
  const legate = await useLegate({
    files: PROJECT,
    script: children(thinking.step, keepBoth('notes')),
    env: { PATH: `${tools.root}:${SYSTEM_PATH}` },
  });
  const { git, act, finish, redCommits, worktrees } = landingCalls(legate);
  const task_id = await finish('echo right >> notes && touch added');
  legate.scratch.commit({ notes: `${PROJECT.notes}left\n` });
  legate.write({ draft: 'mine\n' });
  const old = git('rev-parse', 'main');

  const armed = join(tools.root, 'armed');
  writeFiles(tools.root, { armed: '' });
  await act(task_id, 'land');
  // While the child is at work. The branch moves too, so that the check runs in a worktree of its own.
  const interrupted = thinking.reached.then(() => {
    legate.write({ later: '' });
    git('add', 'later');
    git('commit', '-qm', 'Later');
    return legate.killDaemon();
  });
  // A client gives up on a daemon that keeps dying.
  const look = () => legate.wait(task_id).catch(() => ({ status: 'running' }));
  let task = await look();
  for (let tries = 0; !hasEnded(task.status) && tries < 100; tries++) task = await look();
  await interrupted;
  const points = readFileSync(armed, 'utf8');
  rmSync(armed);

  expect(task, task.error).toMatchObject({ status: 'completed', verified: true, merged: true });
  for (const point of [/worktree add .*-check/, /^merge /m, /^read-tree -m/m, /refs\/heads\/main/, /^branch /m])
    expect(points).toMatch(point);
  expect(git('reflog', '--format=%H', 'main').split('\n').slice(2, 3)).toEqual([old]);
  expect([redCommits(), git('status', '--porcelain'), worktrees()]).toEqual([[], '?? draft', 0]);
  expect([legate.read('notes'), existsSync(join(legate.cwd, 'added'))]).toEqual([
    `${PROJECT.notes}left\nright\n`,
    true,
  ]);
  expect([git('branch', '--list', 'legate/*'), legate.children()]).toEqual(['', []]);
}, 900_000);
