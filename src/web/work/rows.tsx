import type { ComponentChildren } from 'preact';
import type { SessionRow, TaskRow } from '../../http/replies.ts';
import { dollars } from '../format.ts';
import { currentPage, linkTo } from '../navigation.ts';
import { Ago, Elapsed } from '../parts/controls.tsx';
import { State } from '../parts/states.tsx';
import { Text } from '../parts/text.tsx';

/** Under each flow come those of `steps` that belong to it, at any depth. */
export function TaskRows({ tasks, steps }: { tasks: TaskRow[]; steps: TaskRow[] }) {
  const stepsOf = (flow: TaskRow) => (flow.route ? steps.filter(({ flowId }) => flowId === flow.id) : []);
  const rowOf = (task: TaskRow) => (
    <Row
      key={task.id}
      {...task}
      href={linkTo({ taskId: task.id })}
      title={task.name}
      about={[
        task.flowId && 'step',
        task.agent ?? task.route ?? task.kind,
        task.machine,
        task.landing && (task.completedAt ? 'not landed' : 'landing'),
        task.actions.includes('merge') && !task.landing ? 'unmerged' : undefined,
        task.project,
        ...task.tags.map((tag) => `#${tag}`),
      ]}
      badge={<State {...task} />}
      took={<Elapsed task={task} />}
      steps={stepsOf(task).map(rowOf)}
    />
  );
  return <ul class="rows">{tasks.map(rowOf)}</ul>;
}

export function SessionRows({ sessions }: { sessions: SessionRow[] }) {
  return (
    <ul class="rows">
      {sessions.map((session) => (
        <Row
          key={session.id}
          {...session}
          href={linkTo({ sessionId: session.id })}
          about={[session.agent, session.cwd.split(/[/\\]/).at(-1), session.permissionMode]}
          badge={<State state={session.question ? 'blocked' : session.state} />}
        />
      ))}
    </ul>
  );
}

interface RowProps extends Pick<TaskRow, 'id' | 'costUsd' | 'createdAt'> {
  href: string;
  title: string;
  about: (string | null | undefined)[];
  badge: ComponentChildren;
  took?: ComponentChildren;
  steps?: ComponentChildren[];
}

function Row({ id, href, title, about, badge, took, steps = [], costUsd, createdAt }: RowProps) {
  return (
    <li>
      <a class="row" href={href} aria-current={currentPage.use().id === id}>
        {badge}
        <span class="title">
          <Text>{title}</Text>
        </span>
        <span class="about">
          <Text>{about.filter(Boolean).join(' · ')}</Text>
        </span>
        <span class="figure took">{took}</span>
        <span class="figure cost">{dollars(costUsd)}</span>
        <span class="figure when">
          <Ago time={createdAt} />
        </span>
      </a>
      {steps.length > 0 && (
        <ul class="steps" aria-label="Steps">
          {steps}
        </ul>
      )}
    </li>
  );
}
