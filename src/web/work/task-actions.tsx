import type { TaskAction } from '../../core/task-summary.ts';
import type { TaskRow } from '../../http/replies.ts';
import { post } from '../api.ts';
import { ActionButton, type ButtonProps, Outcome, useAction } from '../parts/actions.tsx';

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

export function TaskActions({ task: { id, state, actions, checkWeakened } }: { task: TaskRow }) {
  const action = useAction(state);
  const invitesMerge = state === 'completed' && !checkWeakened;
  return (
    <>
      <div class="buttons">
        {BUTTONS.filter(([name]) => actions.includes(name)).map(([name, label, { look, question } = {}]) => (
          <ActionButton
            key={name}
            {...{ action, question }}
            look={name === 'merge' && !invitesMerge ? undefined : look}
            work={() => post(`/api/tasks/${id}/${name}`)}
          >
            {label}
          </ActionButton>
        ))}
      </div>
      <Outcome of={action} />
    </>
  );
}
