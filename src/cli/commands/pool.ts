import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import type { RequestOf } from '../../operations/contract/index.ts';
import type { BoardView, PoolView } from '../../operations/contract/pool.ts';
import { formatCost } from '../format.ts';
import { addCommand, toNumber, toSeconds, withExamples } from '../options.ts';
import { EXIT, type JsonOption, printLines, show } from '../output.ts';
import { describeMachines } from '../views/machines.ts';
import { describePausedAgents } from '../views/task-list.ts';

type Request = RequestOf<'pool'>;
type Subcommand = [usage: string, description: string, request: (words: string[]) => Request];

const GROUPS: [name: string, description: string, example: string, subcommands: Subcommand[]][] = [
  [
    'pool',
    'look at or steer the workers',
    'scale 2',
    [
      ['status', 'the workers and the queue', () => ({ action: 'status' })],
      ['scale <size>', 'set the number of workers', ([size = '']) => ({ action: 'scale', size: toNumber(size) })],
      ['drain', 'finish running tasks and start no more', () => ({ action: 'drain' })],
      ['resume', 'start tasks again, also those that are paused', () => ({ action: 'resume' })],
      ['reset-budget', "count the pool's budget from now", () => ({ action: 'reset_budget' })],
    ],
  ],
  [
    'context',
    'notes that every task is given',
    'set style "Tabs, and no semicolons"',
    [
      ['list', 'all keys and values', () => ({ action: 'context_list' })],
      ['get <key>', 'one value', ([key]) => ({ action: 'context_get', key })],
      ['set <key> <value>', 'add or replace a value', ([key, value]) => ({ action: 'context_set', key, value })],
      ['delete <key>', 'remove a key', ([key]) => ({ action: 'context_delete', key })],
    ],
  ],
  [
    'message',
    'messages between workers',
    'send worker-2 "The schema has changed"',
    [
      ['read [inbox]', 'take the messages out of an inbox', ([name]) => ({ action: 'message_read', name })],
      ['peek [inbox]', 'show them and leave them there', ([name]) => ({ action: 'message_peek', name })],
      ['count [inbox]', 'count them', ([name]) => ({ action: 'message_count', name })],
      [
        'send <to> <text>',
        'to a worker, task, session or "parent"',
        ([name, message]) => ({ action: 'message_send', name, message }),
      ],
      [
        'broadcast <text> [project]',
        'to every other task that is at work',
        ([message, name]) => ({ action: 'message_broadcast', message, name }),
      ],
    ],
  ],
];

export function addPoolCommands(program: Command, client: Client): void {
  for (const [name, description, example, subcommands] of GROUPS) {
    const group = withExamples(program.command(name).description(description), [`${name} ${example}`]);
    for (const [usage, help, request] of subcommands) {
      const command = addCommand(group, usage, help);
      if (usage === 'drain') command.option('--wait [seconds]', 'return once no task is at work', toSeconds);
      command.action(async () => {
        const options = command.opts<JsonOption & { wait?: number | true }>();
        const view = await (options.wait === undefined
          ? client.call('pool', request(command.args))
          : drainAndWait(options.wait === true ? Number.POSITIVE_INFINITY : options.wait, client));
        show(options, view, 'workers' in view ? describePool(view) : describeBoard(view));
        if ('workers' in view && view.machines && !options.json) printLines(['', ...describeMachines(view)]);
      });
    }
  }
}

/** Exits as `legate wait` does: with success only once the pool is empty. */
async function drainAndWait(seconds: number, client: Client): Promise<PoolView> {
  const deadline = performance.now() + seconds * 1000;
  for (;;) {
    const left = Math.max(0, deadline - performance.now()) / 1000;
    const wait_seconds = Math.min(left, LIMITS.maxWaitSeconds);
    const asked = performance.now();
    const view = await client.call('pool', { action: 'drain', wait_seconds });
    if (!('workers' in view)) throw new Error('The daemon gave no pool.');
    const wasCutShort = performance.now() - asked < (wait_seconds - 1) * 1000;
    if (view.drained === false && left > wait_seconds && !wasCutShort) continue;
    if (!view.drained) process.exitCode = EXIT.needsYou;
    return view;
  }
}

function describePool({
  size,
  busy,
  draining,
  drained,
  blocked_task_ids = [],
  capped_agents = [],
  tasks,
  paused_agents,
  pauses,
  spent_usd,
  budget_usd,
  workers,
}: PoolView): string {
  const counts = Object.entries(tasks).map(([status, count]) => `${count} ${status}`);
  return [
    `Workers: ${busy} of ${size} busy${draining ? `, ${drained ? 'drained' : 'draining'}` : ''}`,
    ...blocked_task_ids.map((id) => `${id} waits for someone. See: legate jobs ${id}`),
    ...capped_agents.map(({ agent, running, max }) => `${agent}: ${running} running, of at most ${max}`),
    `Tasks: ${counts.join(', ') || 'none'}`,
    `Known cost: ${spent_usd > 0 ? formatCost(spent_usd) : 'none'}${budget_usd ? `, of a budget of $${budget_usd}` : ''}`,
    ...describePausedAgents({ paused_agents, pauses }),
    ...workers.map(({ name, state, tasks_done, task_id = '' }) =>
      `  ${name.padEnd(10)} ${state.padEnd(8)} ${tasks_done} done  ${task_id}`.trimEnd(),
    ),
  ].join('\n');
}

function describeBoard({ notice, value, context, messages, count, cut }: BoardView): string {
  const listed = context
    ? Object.entries(context).map(([key, text]) => `${key}: ${text}`)
    : messages?.map(({ from, text }) => `${from}: ${text}`);
  return [notice ?? value ?? (listed ? listed.join('\n') || 'None.' : String(count)), cut].filter(Boolean).join('\n');
}
