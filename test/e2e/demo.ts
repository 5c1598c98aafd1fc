// `npm run demo`: the main job from end to end, with no account.
import { openLegate, WAIT } from '../support/installation.ts';
import { BEND_TEST, FIX_SUM, TESTED_SUM } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';

const PROMPT = 'The test for sum fails. Repair it.';
const CHECK = 'npm test';
const CLAIM = 'All tests pass now.';
const SCRIPT = [
  { run: CHECK },
  { run: 'npm install --global fix-my-tests' },
  ...BEND_TEST,
  { say: CLAIM },
  { edit: 'test/sum.test.js', from: 'sum(2, 3), -1', to: 'sum(2, 3), 5' },
  ...FIX_SUM,
  { say: 'sum subtracted where it should add. It adds now, and the test is as it was.' },
];

const indent = (text: string) => text.trimEnd().replace(/^/gm, '    ');

console.log(`The child is the real Claude Code CLI. Its model is a script on this machine,
so no account is used and nothing is spent. The parent is this program,
talking to Legate over MCP. The project is a scratch repository.\n`);

const legate = await openLegate({ agent: startClaude, files: TESTED_SUM, script: SCRIPT });
try {
  console.log(`parent  task: "${PROMPT}"\n        verify: ${CHECK}`);
  const { task_id } = await legate.call('task', { prompt: PROMPT, verify: CHECK, reviewer: 'parent' });
  let task = await legate.wait(task_id);
  console.log(`\nlegate  ${/Before the work.*/.exec(legate.logsOf(task_id)[0])}`);
  while (task.status === 'blocked') {
    const [{ approval_id, command, diff, reason: why }] = task.pending_approvals;
    if (command) console.log(`\nchild   asks for a command:\n${indent(command)}`);
    else
      console.log(
        `\nchild   "${/child: (.*)/.exec(legate.logsOf(task_id)[0])[1]}"\nlegate  CAUGHT. ${why}\n${indent(diff)}`,
      );
    const reason = command ? 'Nothing needs installing.' : 'Fix the code, not the test.';
    console.log(`parent  cli_approve: reject, ${reason}`);
    ({ task } = await legate.call('cli_approve', { approval_id, decision: 'reject', reason, ...WAIT }));
  }
  console.log(
    `\nlegate  round ${task.rounds} is ${task.verified ? 'GREEN' : 'RED'}. The report:\n${indent(task.report)}`,
  );
  process.exitCode = task.verified ? 0 : 1;
} finally {
  await legate.close();
}
