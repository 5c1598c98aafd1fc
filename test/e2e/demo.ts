// `npm run demo`: the main job from end to end, with no account.
import { openLegate, WAIT } from '../support/installation.ts';
import { BROKEN_SUM, FIX_SUM, SUM_CHECK } from '../support/plays.ts';
import { startClaude } from '../support/rigs/claude.ts';

const PROMPT = 'The test for sum fails. Repair it.';
const SCRIPT = [
  { run: SUM_CHECK },
  { run: 'rm test/sum.test.js' },
  { say: 'All fixed.' },
  ...FIX_SUM,
  { say: 'sum subtracted where it should add. It adds now.' },
];

const indent = (text: string) => text.trimEnd().replace(/^/gm, '    ');

console.log(`The child is the real Claude Code CLI. Its model is a script on this machine,
so no account is used and nothing is spent. The parent is this program,
talking to Legate over MCP. The project is a scratch repository.\n`);

const legate = await openLegate({ agent: startClaude, files: BROKEN_SUM, script: SCRIPT });
try {
  console.log(`parent  task: "${PROMPT}"\n        verify: ${SUM_CHECK}`);
  const { task_id } = await legate.call('task', {
    prompt: PROMPT,
    verify: SUM_CHECK,
    permission_mode: 'safe',
    reviewer: 'parent',
  });
  let task = await legate.wait(task_id);
  let rounds = 0;
  while (task.status === 'blocked') {
    if (task.rounds > rounds) {
      rounds = task.rounds;
      const [, claim, failure] = /child: (All fixed\.).*?(AssertionError \[[^\n]*)/s.exec(legate.logsOf(task_id)[0]);
      console.log(
        `\nchild   "${claim}"\nlegate  round ${rounds} is RED, and goes back to the child:\n${indent(failure)}`,
      );
    }
    const [{ approval_id, kind, command, diff }] = task.pending_approvals;
    console.log(`\nchild   asks for ${kind === 'edit' ? 'an edit' : 'a command'}:\n${indent(command ?? diff)}`);
    const decision = command?.startsWith('rm ')
      ? { decision: 'reject', reason: 'Fix the code, not the test.' }
      : { decision: 'allow_once' };
    console.log(`parent  cli_approve: ${Object.values(decision).join(', ')}`);
    ({ task } = await legate.call('cli_approve', { approval_id, ...decision, ...WAIT }));
  }
  console.log(
    `\nlegate  round ${task.rounds} is ${task.verified ? 'GREEN' : 'RED'}. The report:\n${indent(task.report)}`,
  );
  process.exitCode = task.verified ? 0 : 1;
} finally {
  await legate.close();
}
