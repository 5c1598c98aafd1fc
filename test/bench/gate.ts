import assert from 'node:assert';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { commandOf } from '../../src/agents/claude/open.ts';
import { sessionPurpose } from '../../src/agents/claude/purpose.ts';
import { type Legate, WAIT } from '../support/installation.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { median, medians, type Row, timed, withLegate } from './measure.ts';

const COMMANDS = 20;
const PROMPT = 'Run the commands.';

export function gate() {
  let left = 0;
  const script = () => (left-- > 0 ? { run: `echo ${left}` } : { say: 'done' });
  return withLegate({ agent: startClaude, script }, async (legate): Promise<Row[]> => {
    const sampler = (run: (legate: Legate) => Promise<number>) => async () => {
      left = COMMANDS;
      const ms = await run(legate);
      assert.strictEqual(left, -1);
      return ms;
    };
    const [value, direct] = await medians(10, [sampler(throughLegate), sampler(directly)]);
    const measure = `${COMMANDS} gated commands on real Claude Code`;
    return [
      { measure, value, unit: 'ms', baseline: { name: 'driven directly', value: direct }, target: { atMost: 1.1 } },
    ];
  });
}

async function throughLegate(legate: Legate): Promise<number> {
  const started = performance.now();
  const { session_id, status } = await legate.call('cli_delegate', {
    prompt: PROMPT,
    permission_mode: 'auto',
    ...WAIT,
  });
  const ms = performance.now() - started;
  assert.strictEqual(status, 'idle');
  await legate.call('cli_stop', { session_id });
  return ms;
}

/** The same CLI with the same flags, each request allowed at once: no hook, no policy, no store. */
async function directly({ rig, cwd, env, scratch }: Legate): Promise<number> {
  const launch = { command: [rig.program], cwd, env, supportDir: join(scratch.root, 'support') };
  const [program, ...flags] = commandOf(launch, sessionPurpose(launch, randomUUID()), { env: {} });
  let child: ReturnType<typeof spawn>;
  const ms = await timed(async () => {
    child = spawn(program, flags, { cwd, env, stdio: ['pipe', 'pipe', 'ignore'] });
    const send = (message: object) => child.stdin.write(`${JSON.stringify(message)}\n`);
    send({ type: 'user', message: { role: 'user', content: PROMPT } });
    for await (const line of createInterface({ input: child.stdout })) {
      const { type, request_id, request } = JSON.parse(line);
      if (type === 'result') return;
      if (type !== 'control_request') continue;
      const response = { behavior: 'allow', updatedInput: request.input };
      send({ type: 'control_response', response: { subtype: 'success', request_id, response } });
    }
  });
  child.kill();
  await once(child, 'exit');
  return ms;
}

/** The clock starts when the scripted model answers, so the stand-in's own time is counted too. */
export function request() {
  let askedAt = 0;
  const script = () => {
    askedAt = performance.now();
    return { run: 'git push origin main' };
  };
  return withLegate({ script }, async (legate): Promise<Row[]> => {
    let view = await legate.call('cli_delegate', { prompt: PROMPT, ...WAIT });
    const samples = [];
    while (samples.length < 200) {
      view = await legate.call('cli_approve', {
        approval_id: view.pending_approvals[0].approval_id,
        decision: 'reject',
        ...WAIT,
      });
      samples.push(performance.now() - askedAt);
    }
    return [
      {
        measure: "A child's request until the parent has it",
        value: median(samples),
        unit: 'ms',
        target: { atMost: 5 },
      },
    ];
  });
}
