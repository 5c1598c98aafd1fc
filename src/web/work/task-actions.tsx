import type { LandMode } from '../../core/landing.ts';
import type { TaskAction } from '../../core/task-summary.ts';
import type { TaskRow } from '../../http/replies.ts';
import { post } from '../api.ts';
import { ActionButton, type ButtonProps, Outcome, Reply, useAction } from '../parts/actions.tsx';

/** Answers and reviews have cards of their own, under “Needs you”. */
const BUTTONS: [TaskAction, label: string, Pick<ButtonProps, 'look' | 'question'>?][] = [
  ['start', 'Run', { look: 'primary' }],
  ['retry', 'Retry', { look: 'primary' }],
  ['resume', 'Resume', { look: 'primary' }],
  ['pause', 'Pause'],
  ['merge', 'Merge', { look: 'primary' }],
  ['undo', 'Undo', { question: 'Restore the files that this task changed?' }],
  ['discard', 'Discard', { look: 'danger', question: "Delete this task's worktree and branch?" }],
  ['cancel', 'Cancel task', { look: 'danger', question: 'Cancel this task?' }],
];

export function TaskActions({ task }: { task: TaskRow }) {
  const { id, state, actions, verified, checkWeakened, landing, prUrl } = task;
  const action = useAction(state);
  const land = (mode: LandMode) => () => post(`/api/tasks/${id}/land`, { land: mode });
  const canLand = actions.includes('land') && state === 'completed' && verified;
  const canPropose = actions.includes('merge') && (state === 'completed' || landing !== null);
  const invitesMerge = state === 'completed' && !checkWeakened && !canLand;
  return (
    <>
      <div class="buttons">
        {canLand && (
          <ActionButton action={action} look="primary" work={land('merge')}>
            Land
          </ActionButton>
        )}
        {canPropose && (
          <ActionButton action={action} question="Push this task's branch to the remote?" work={land('pr')}>
            {prUrl ? 'Update pull request' : 'Open pull request'}
          </ActionButton>
        )}
        {BUTTONS.filter(([name]) => actions.includes(name)).map(([name, label, { look, question } = {}]) => (
          <ActionButton
            key={name}
            {...{ action, question }}
            look={(name === 'merge' && !invitesMerge) || (name === 'retry' && state === 'completed') ? undefined : look}
            work={() => post(`/api/tasks/${id}/${name}`)}
          >
            {label}
          </ActionButton>
        ))}
      </div>
      {task.kind === 'command' && actions.includes('answer') && (
        <Reply
          action={action}
          send={(message) => post(`/api/tasks/${id}/answer`, { message })}
          label="A line for the command"
          button="Type"
          isOptional
        />
      )}
      <Outcome of={action} />
    </>
  );
}
