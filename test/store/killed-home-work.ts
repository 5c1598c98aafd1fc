// The work in a killed home. Each task is named for its kind and the state that it is left in.
import { join } from 'node:path';
import { eventually } from '../support/installation.ts';
import { goalOf } from '../support/plays.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';
import { writeFiles } from '../support/scratch.ts';
import { CHECK, finishWork } from './killed-home.ts';

const STEPS: Record<string, Step> = {
  Hang: { hang: true },
  Ask: { say: 'QUESTION: Euros or dollars?' },
  Spend: { run: 'true' },
  Idle: { say: 'Nothing to do.' },
};

/** The hang comes after an edit, so that there is work to lose. */
export function script(request: ModelRequest): Step {
  const [goal] = /^\w*/.exec(goalOf(request));
  if (goal === 'Hang' && request.toolResults.length === 0) return { run: 'touch begun' };
  return STEPS[goal] ?? finishWork(request);
}

export const ROUTER = () => ({ answer: { route: 'single', prompt: 'Finish.' } });

const WORK = { prompt: 'Finish.', verify: CHECK, reviewer: 'parent' };
const HANG = { ...WORK, prompt: 'Hang.' };

/** How an agent's task, here or on another machine, gets to each state by itself. */
const AGENT_STATES = {
  completed: WORK,
  failed: { ...WORK, prompt: 'Idle.', max_rounds: 1 },
  timed_out: { ...HANG, timeout_seconds: 1 },
  budget_exceeded: { ...WORK, prompt: 'Spend.', max_budget_usd: 0.02 },
  pending_review: { ...WORK, review: true },
  'blocked on an approval': { ...WORK, permission_mode: 'safe' },
  'blocked on a question': { ...WORK, prompt: 'Ask.' },
  running: HANG,
};

export async function storeWork(legate) {
  const tools = toolsFor(legate);
  await storeAgentTasks(tools, 'agent', tools.newProject);
  await storeAgentTasks(tools, 'remote', () => ({ project: 'shop', machine: 'other' }));
  await storeWorktreeTasks(tools);
  await storeFlows(tools);
  await storeCommands(tools);
  await storePilots(tools);
  await legate.call('pool', { action: 'drain' });
  await tools.start('task', 'agent queued', { ...WORK, ...tools.newProject() });
  await tools.start('task', 'remote queued', { ...WORK, project: 'shop', machine: 'other' });
}

async function storeAgentTasks({ start, leave, act, reach, create, begun }, kind: string, place: () => object) {
  for (const [state, args] of Object.entries(AGENT_STATES)) {
    const add = state === 'running' ? (...call) => begun(() => leave(...call)) : leave;
    await add('task', `${kind} ${state}`, { ...args, ...place() });
  }
  const cancelled = await begun(() => start('task', `${kind} cancelled`, { ...HANG, ...place() }));
  await act(cancelled, 'cancel');
  await reach(cancelled, 'cancelled');
  const pending = await create({ name: `${kind} pending`, ...WORK, ...place() });
  await leave('task', `${kind} queued behind a pending task`, { ...WORK, ...place(), depends_on: [pending] });
  await leave('task', `${kind} failed with its dependency`, { ...WORK, ...place(), depends_on: [cancelled] });
}

async function storeWorktreeTasks({ leave, act, newProject, begun }) {
  const apart = () => ({ worktree: true, ...newProject() });
  await leave('task', 'agent completed in a worktree', { ...WORK, ...apart() });
  await act(await leave('task', 'agent completed and merged', { ...WORK, ...apart() }), 'merge');
  await act(await leave('task', 'agent completed and discarded', { ...WORK, ...apart() }), 'discard');
  await act(await leave('task', 'agent completed and undone', { ...WORK, ...newProject() }), 'undo');
  await leave('task', 'agent completed and committed', { ...WORK, ...newProject(), commit: true });
  await leave('task', 'agent pending_review in a worktree', { ...WORK, ...apart(), review: true });
  await begun(() => leave('task', 'agent running in a worktree', { ...HANG, ...apart() }));
}

async function storeFlows({ start, leave, act, reach, newProject, begun }) {
  const named = (name: string, steps: object[]) =>
    steps.map((step, at) => ({ ...step, name: `step ${at + 1} of ${name}` }));
  const flow = (add, name: string, steps: object[], args = {}) =>
    add('task_flow', name, { route: 'chain', steps: named(name, steps), ...newProject(), ...args });
  await flow(leave, 'flow completed', [WORK, WORK]);
  await flow(leave, 'flow completed as a race', [WORK, HANG], { route: 'parallel', pick: 'first_verified' });
  await leave('task_flow', 'flow completed as routed', { route: 'auto', ...WORK, ...newProject() });
  await flow(leave, 'flow failed', [AGENT_STATES.failed, WORK]);
  // A flow has no clock of its own.
  await flow(leave, 'flow failed as its step timed out', [HANG], { timeout_seconds: 1 });
  await flow(leave, 'flow budget_exceeded', [{ prompt: 'Spend.' }], { max_budget_usd: 0.02 });
  await flow(leave, 'flow blocked', [AGENT_STATES['blocked on a question'], WORK]);

  const cancelled = await begun(() => flow(start, 'flow cancelled', [HANG], { route: 'parallel' }));
  await act(cancelled, 'cancel');
  await reach(cancelled, 'cancelled');
  const steps = [{ prompt: 'Idle.' }, HANG, { route: 'chain', steps: named('a nested flow', [WORK]) }];
  const running = await begun(() => flow(leave, 'flow running', steps, { worktree: true }));
  await flow(leave, 'flow queued', [{ route: 'chain', steps: named('a pending flow', [WORK]) }], {
    depends_on: [running],
  });
  await act(await begun(() => flow(leave, 'flow running while it is cancelled', [HANG, WORK])), 'cancel');
}

async function storeCommands({ start, leave, act, reach }) {
  const command = (name: string, command: string, args = {}) => leave('task_command', name, { command, ...args });
  const launch = (name: string, command: string) =>
    start('task_command', name, { command: `echo started; ${command}`, wait_for: 'started', wait_seconds: 100 });
  await command('command completed', 'echo built');
  await command('command failed', 'echo broken; exit 4');
  await command('command timed_out', 'sleep 600', { timeout_seconds: 1 });
  const cancelled = await launch('command cancelled', 'sleep 600');
  await act(cancelled, 'cancel');
  await reach(cancelled, 'cancelled');
  await launch('command running', 'sleep 600');
  const ending = await launch('command running, which ends unseen', 'until [ -f release ]; do sleep 0.1; done');
  await command('command queued', 'echo next', { depends_on: [ending] });
}

/** None is left queued: a pilot starts at once. */
async function storePilots({ start, leave, act, reach, tmux, configure }) {
  let panes = 0;
  const pane = async (screen = 'Ready\n❯') => {
    const program = `console.log(${JSON.stringify(screen)}); process.stdin.setRawMode(true).resume()`;
    await tmux('new-session', '-d', '-s', `pane${++panes}`, '-c', '/', 'node', '-e', program);
    await eventually(async () => (await tmux('capture-pane', '-p', '-t', `=pane${panes}:`)).stdout.includes('❯'));
    return { tmux_session: `pane${panes}`, idle_seconds: 600, poll_seconds: 0.5, enter_delay_seconds: 0 };
  };
  const shared = await pane();
  const pilot = (add, name: string, args = {}) => add('task_pilot', name, { ...shared, ...args });
  await pilot(leave, 'pilot completed', { idle_seconds: 0.3, max_continue: 1 });
  await pilot(leave, 'pilot timed_out', { timeout_seconds: 1 });
  await act(await pilot(start, 'pilot cancelled'), 'cancel');
  await pilot(leave, 'pilot running');

  const failed = await pilot(start, 'pilot failed', await pane());
  await tmux('kill-session', '-t', `=pane${panes}`);
  await reach(failed, 'failed');
  await pilot(leave, 'pilot blocked on a dialog', await pane('Do you want to proceed?\n❯ 1. Yes\n  2. No'));
  const paused = await pilot(start, 'pilot blocked by a pause', await pane());
  await act(paused, 'pause');
  await reach(paused, 'blocked');

  const unpaid = await pane();
  configure('pool_budget_usd = 0.01');
  await pilot(leave, 'pilot budget_exceeded', { ...unpaid, decision_mode: 'model' });
  configure();
}

function toolsFor(legate) {
  const { call, rig, scratch } = legate;
  const start = async (tool: string, name: string, args: object) => (await call(tool, { ...args, name })).task_id;
  const reach = async (task_id: string, status: string) => {
    const look = () => call('task_status', { task_id, wait_seconds: 0 });
    await eventually(async () => (await look()).status === status, 30).catch(async () => {
      throw new Error(`Never ${status}: ${JSON.stringify(await look())}`);
    });
    return task_id;
  };
  const hangs = () =>
    rig.requests.filter((request) => request.toolResults.length > 0 && 'hang' in script(request)).length;
  let projects = 0;
  return {
    ...legate,
    start,
    reach,
    /** Starts a task, and waits for the state that its name gives. */
    leave: async (tool: string, name: string, args: object) => reach(await start(tool, name, args), name.split(' ')[1]),
    act: (task_id: string, action: string) => call('task_control', { task_id, action }),
    /** Waits until the child of the task that `add` starts has hung. */
    async begun(add: () => Promise<string>) {
      const before = hangs();
      const id = await add();
      await eventually(() => hangs() > before);
      return id;
    },
    async create(task: object) {
      writeFiles(scratch.root, { 'task.yaml': JSON.stringify(task) });
      const { stdout, stderr } = await legate.cli(['create', join(scratch.root, 'task.yaml'), '--json']);
      return /t_\w+/.exec(stdout)?.[0] ?? Promise.reject(new Error(stdout + stderr));
    },
    /** Tasks that write in one checkout take turns, so each gets its own. */
    newProject() {
      const cwd = join(scratch.root, `project-${++projects}`);
      scratch.git('clone', '-q', '--template=', scratch.cwd, cwd);
      return { cwd };
    },
  };
}
