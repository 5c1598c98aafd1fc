import type { ComponentChildren } from 'preact';
import type { SessionRow, TaskRow } from '../../http/replies.ts';
import { dollars } from '../format.ts';
import { Ago, Elapsed } from '../parts/controls.tsx';
import { State } from '../parts/states.tsx';
import { Text } from '../parts/text.tsx';
import { linkTo, place } from '../place.ts';

export function TaskRows({ tasks }: { tasks: TaskRow[] }) {
  return (
    <ul class="rows">
      {tasks.map((task) => (
        <Row
          key={task.id}
          {...task}
          href={linkTo({ taskId: task.id })}
          title={task.name}
          about={[
            task.flowId && 'step',
            task.agent ?? task.kind,
            task.machine,
            task.project,
            ...task.tags.map((tag) => `#${tag}`),
          ]}
          badge={<State state={task.state} verified={task.verified} evidence={task.evidence} />}
          took={<Elapsed task={task} />}
        />
      ))}
    </ul>
  );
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
}

function Row({ id, href, title, about, badge, took, costUsd, createdAt }: RowProps) {
  return (
    <li>
      <a class="row" href={href} aria-current={place.use().id === id}>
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
    </li>
  );
}
