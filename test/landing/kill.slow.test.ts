import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import which from 'which';
import { hasEnded } from '../../src/core/task-status.ts';
import { findProcess } from '../../src/system/process-table.ts';
import { eventually, useLegate } from '../support/legate.ts';
import { pause } from '../support/plays.ts';
import { makeScratch, SYSTEM_PATH, writeFiles } from '../support/scratch.ts';
import { CALL, CHECK, children, keepBoth, landingCalls, MEND, PROJECT, RENAME } from './project.ts';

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

/** `killAfter` has the daemon killed once, after the git call that matches, and after `then` has run in the project. */
async function useKillableProject(...repairs: string[]) {
  const tools = makeScratch();
  onTestFinished(tools.remove);
  const trap = join(tools.root, 'trap');
  const script = `#!/bin/sh\n${which.sync('git')} "$@"\ncode=$?\n[ -e ${trap} ] && . ${trap}\nexit $code\n`;
  writeFiles(tools.root, { git: script });
  chmodSync(join(tools.root, 'git'), 0o755);
  const env = { PATH: `${tools.root}:${SYSTEM_PATH}` };
  const legate = await useLegate({ files: PROJECT, script: children(...repairs), env });
  return {
    ...legate,
    ...landingCalls(legate),
    async killAfter(pattern: string, then: string, start: () => Promise<unknown>) {
      const pid = await legate.daemonPid();
      const action = `rm ${trap}; (cd ${legate.cwd} && ${then}); kill -9 ${pid}`;
      writeFiles(tools.root, { trap: `case "$*" in ${pattern}) ${action} ;; esac\n` });
      await start();
      await eventually(() => !findProcess(pid));
    },
  };
}

test('after kill -9, a check starts again, and never in a worktree that was begun for an earlier commit', async () => {
  const legate = await useKillableProject(MEND);
  const [hold, held] = ['hold', 'held'].map((name) => join(legate.scratch.root, name));
  const verify = `if [ -e ${hold} ]; then echo $$ > ${hold}; mv ${hold} ${held}; exec sleep 600; fi; ${CHECK}`;
  const slow = await legate.finish('touch a', { verify });
  const caller = await legate.finish(CALL);
  legate.scratch.commit({ later: '' });
  const old = legate.git('rev-parse', 'main');
  writeFiles(legate.scratch.root, { hold: '' });
  await legate.act(slow, 'land');
  await eventually(() => existsSync(held));
  await legate.killDaemon();
  expect((await legate.wait(slow)).status).toBe('completed');
  expect(legate.git('rev-parse', 'main@{1}')).toBe(old);
  await eventually(() => !findProcess(Number(readFileSync(held, 'utf8'))));

  await legate.killAfter('*" worktree add "*', `${RENAME} && git commit -qam Rename`, () => legate.act(caller, 'land'));
  expect((await legate.wait(caller)).status).toBe('completed');
  expect([legate.redCommits(), legate.read('uses/second'), legate.worktrees()]).toEqual([[], 'hello\n', 0]);
});

test('after kill -9 just before the branch moves, a cancel takes the files out of the checkout again', async () => {
  const legate = await useKillableProject();
  const id = await legate.finish('touch a && echo four >> notes');
  legate.scratch.commit({ later: '' });
  legate.write({ staged: 'mine\n', later: 'mine\n' });
  legate.git('add', 'staged');
  const before = legate.git('status', '--porcelain');
  // A daemon with a broken config starts no task, so the landing cannot go on before the cancel.
  const config = join(legate.home, 'config.toml');
  await legate.killAfter('*" read-tree -m "*', `echo '[' >> ${config}`, () => legate.act(id, 'land'));
  expect(legate.git('status', '--porcelain')).toContain('A  a');
  expect(await legate.act(id, 'cancel')).toMatchObject({ status: 'cancelled', merged: false });
  expect([legate.git('status', '--porcelain'), legate.worktrees()]).toEqual([before, 1]);
});
