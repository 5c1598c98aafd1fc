import { useState } from 'preact/hooks';
import { describeVerdict } from '../../core/evidence.ts';
import { describePause } from '../../core/pause.ts';
import { isActive } from '../../core/task-status.ts';
import type { WholeTask } from '../../http/replies.ts';
import type { LogPart } from '../../http/routes/logs.ts';
import { get } from '../api.ts';
import { dollars, tokens } from '../format.ts';
import { connection, isChange, useEvery, useLive } from '../live.ts';
import { linkTo } from '../navigation.ts';
import { Elapsed, Silence, Tabs } from '../parts/controls.tsx';
import { TaskDiff } from '../parts/diff.tsx';
import { Empty, Loaded, Problem, State } from '../parts/states.tsx';
import { Command, Output, Prose } from '../parts/text.tsx';
import { Detail, type DetailProps, Facts, Heading, Pane } from './detail.tsx';
import { TaskRows } from './rows.tsx';
import { TaskActions } from './task-actions.tsx';
import { Check, Transcript, withNewEvents } from './transcript.tsx';

const LOG_SECONDS = 2;
const LOG_BYTES = 100_000;

const PANES = {
  Steps: ({ steps, substeps }: WholeTask) =>
    steps.length > 0 ? <TaskRows tasks={steps} steps={substeps} /> : <Empty title="No steps yet" />,
  Transcript: ({ events, worktree, cwd }: WholeTask) => <Transcript events={events} cwd={worktree ?? cwd} />,
  Output: (task: WholeTask) => <Log task={task} />,
  Rounds: (task: WholeTask) => <Rounds task={task} />,
  Diff: ({ id, machine, state }: WholeTask) =>
    machine && isActive(state) ? (
      <Empty title={`The changes come back when ${machine} has finished`} />
    ) : (
      <TaskDiff id={id} />
    ),
  Report: ({ report }: WholeTask) =>
    report ? <Prose>{report}</Prose> : <Empty title="The report comes when the task ends" />,
  Answer: ({ structuredOutput }: WholeTask) => <Output>{JSON.stringify(structuredOutput, null, 2)}</Output>,
  Prompt: ({ prompt }: WholeTask) => <Prose>{prompt}</Prose>,
};

type PaneName = keyof typeof PANES;

const PANES_OF: Record<string, PaneName[]> = {
  agent: ['Transcript', 'Rounds', 'Diff', 'Report', 'Prompt'],
  flow: ['Steps', 'Transcript', 'Diff', 'Report'],
  command: ['Output', 'Report'],
};

export function TaskDetail({ id, needs }: DetailProps) {
  const live = useLive<WholeTask>(
    id,
    (before) => withNewEvents(`/api/tasks/${id}`, before),
    (message, task) => message.taskId === (task?.id ?? id) || (task?.kind === 'flow' && isChange(message)),
  );
  const [chosen, setChosen] = useState<PaneName>();
  return (
    <Detail live={live}>
      {(task) => {
        const usual = PANES_OF[task.kind] ?? ['Transcript', 'Report'];
        const names: PaneName[] = task.structuredOutput === null ? usual : [...usual, 'Answer'];
        const pane = chosen ?? names[0] ?? 'Transcript';
        return (
          <>
            <Heading id={task.id} title={task.name}>
              <State {...task} />
            </Heading>
            <Facts facts={factsOf(task)} />
            {task.evidence && <p class="notice">{describeVerdict(task.verified, task.evidence)}</p>}
            {task.retrying && <p class="notice">{task.retrying}</p>}
            {task.paused && <p class="notice">{describePause(task.paused)}</p>}
            {task.error && !task.paused && <Problem>{task.error}</Problem>}
            <TaskActions task={task} />
            <div class="own-needs">{needs}</div>
            <Tabs label="Parts" options={names.map((name) => [name, name])} value={pane} onChange={setChosen} />
            <Pane key={pane} follows={pane === 'Transcript' || pane === 'Output'}>
              {PANES[pane](task)}
            </Pane>
          </>
        );
      }}
    </Detail>
  );
}

function factsOf(task: WholeTask) {
  return {
    Agent: [task.agent, task.model].filter(Boolean).join(' '),
    Route: task.route,
    Machine: task.machine,
    Queue: task.queuePosition && `place ${task.queuePosition}`,
    Round: task.maxRounds && task.rounds && `${task.rounds} of ${task.maxRounds}`,
    Time: task.startedAt && <Elapsed task={task} />,
    'Silent for': task.silentSeconds !== null && <Silence seconds={task.silentSeconds} />,
    'Exit code': task.exitCode?.toString(),
    Cost:
      task.tokenInput &&
      `${task.costUsd === null ? 'unknown' : dollars(task.costUsd)}${task.maxBudget ? ` of ${dollars(task.maxBudget)}` : ''}`,
    Tokens: task.tokenInput && tokens(task.tokenInput, task.tokenOutput),
    Changes: task.merged === false ? 'not merged' : (task.disposal ?? (task.merged && 'merged')),
    [task.landing?.mode === 'pr' ? 'Pull request into' : 'Landing on']: task.landing?.branch,
    'Pull request': task.prUrl && (
      <a href={task.prUrl} target="_blank" rel="noreferrer">
        {task.prUrl}
      </a>
    ),
    'Step of': task.flowId && <a href={linkTo({ taskId: task.flowId })}>{task.flowId}</a>,
    Branch: task.merged === false && task.branch,
    Folder: task.cwd,
  };
}

function Rounds({ task: { verify, events } }: { task: WholeTask }) {
  if (verify === null)
    return (
      <Empty title="This task has no check">
        <p>With one, Legate runs it after each round and sends failures back.</p>
      </Empty>
    );
  const checks = events.flatMap(({ id, data }) => (data.type === 'check' ? <Check key={id} {...data} /> : []));
  return (
    <div class="stack">
      <Command>{verify}</Command>
      {checks.length > 0 ? checks : <Empty title="No round has ended yet" />}
    </div>
  );
}

/** A command writes straight to its log, so no event tells of new output. */
function Log({ task: { id, state } }: { task: WholeTask }) {
  const live = useLive(
    id,
    () => get<LogPart>(`/api/tasks/${id}/logs`, { bytes: LOG_BYTES }),
    ({ taskId }) => taskId === id,
  );
  useEvery(LOG_SECONDS, live.reload, connection.use() === 'live' && state === 'running');
  return (
    <Loaded live={live}>
      {({ log, start }) => (log ? <Output>{start > 0 ? `… ${log}` : log}</Output> : <Empty title="No output yet" />)}
    </Loaded>
  );
}
