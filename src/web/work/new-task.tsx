import { useEffect, useRef, useState } from 'preact/hooks';
import { visible } from '../../core/text.ts';
import type { OutputOf } from '../../operations/contract/index.ts';
import { get, post } from '../api.ts';
import { useLive } from '../live.ts';
import { linkTo } from '../navigation.ts';
import { ActionButton, type Fields, fieldsOf, filledIn, Outcome, useAction } from '../parts/actions.tsx';
import { Tabs } from '../parts/controls.tsx';
import { FlowFields, type FlowShape, flowBody } from './flow-fields.tsx';

export function NewTask({ onClose }: { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const form = useRef<HTMLFormElement>(null);
  const choices = useLive(
    'choices',
    () => get<OutputOf<'task_choices'>>('/api/choices'),
    () => false,
  ).data;
  const action = useAction();
  const [isDrafting, setDrafting] = useState(false);
  const [shape, setShape] = useState<'task' | FlowShape>('task');
  useEffect(() => dialog.current?.showModal(), []);

  const workspaceOf = ({ cwd }: Fields) => (cwd && choices?.projects.includes(cwd) ? { project: cwd } : { cwd });
  const queue = async (fields: Fields) => {
    const { prompt, verify, successCriteria, name, agent, permissionMode, reviewer, priority, maxBudget } = fields;
    const budget = maxBudget && Number(maxBudget);
    const settings = {
      ...{ name, agent, permissionMode, reviewer, priority, land: fields.land },
      ...workspaceOf(fields),
      tags: fields.tags?.split(/[\s,]+/).filter(Boolean),
      worktree: shape === 'race' || fields.worktree !== undefined || fields.land !== undefined,
      review: fields.review !== undefined,
    };
    const { id } = await (shape === 'task'
      ? post<{ id: string }>('/api/tasks', { ...settings, prompt, verify, successCriteria, maxBudget: budget })
      : post<{ id: string }>('/api/flows', { ...settings, ...flowBody(shape, fields), maxBudgetUsd: budget }));
    location.hash = linkTo({ taskId: id });
    onClose();
    return {};
  };
  const elaborate = async () => {
    const fields = filledIn(form.current ?? undefined);
    setDrafting(true);
    const draft = await post<Fields>('/api/elaborate', {
      prompt: fields.prompt,
      agent: fields.agent,
      ...workspaceOf(fields),
    }).finally(() => setDrafting(false));
    for (const [name, text = ''] of Object.entries(draft)) {
      const field = form.current?.querySelector<HTMLInputElement>(`[name=${name}]`);
      if (field && (name === 'prompt' || !field.value)) field.value = visible(text);
    }
    return { notice: 'A model wrote this draft. Read the check: it runs as it stands, with no approval.' };
  };

  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby="new-task">
      <form
        ref={form}
        class="fields"
        onSubmit={(event) => {
          const fields = fieldsOf(event);
          void action.run(() => queue(fields));
        }}
      >
        <h2 id="new-task" class="wide">
          New task
        </h2>
        <div class="wide">
          <Tabs<typeof shape>
            label="Run as"
            options={[
              ['task', 'One task'],
              ['race', 'Race'],
              ['chain', 'Chain'],
            ]}
            value={shape}
            onChange={setShape}
          />
        </div>
        <label class="wide">
          Goal
          <textarea
            name="prompt"
            rows={4}
            required
            placeholder="What to do, and what to leave alone. The agent sees nothing else."
          />
        </label>
        <label class="wide">
          Check
          <textarea
            name="verify"
            rows={1}
            class="mono"
            spellcheck={false}
            required={shape === 'race'}
            placeholder="npm test"
          />
        </label>
        <label class="wide">
          Success criteria
          <textarea name="successCriteria" rows={1} placeholder="In words; a second model judges them" />
        </label>
        {shape !== 'task' && <FlowFields key={shape} shape={shape} agents={choices?.agents ?? []} />}
        <label class="double">
          Folder or project
          <input name="cwd" list="projects" placeholder={choices?.cwd} />
          <datalist id="projects">
            {choices?.projects.map((name) => (
              <option value={name} />
            ))}
          </datalist>
        </label>
        <label>
          Agent
          <select name="agent">
            <option value="">Default</option>
            <option value="auto">Let Legate pick</option>
            {choices?.agents.map((name) => (
              <option>{name}</option>
            ))}
          </select>
        </label>
        <label>
          Hold
          <select name="permissionMode">
            <option value="auto">Risky actions</option>
            <option value="safe">Every action</option>
            <option value="read_only">None: read only</option>
          </select>
        </label>
        <label>
          Decided by
          <select name="reviewer">
            <option value="model">A model</option>
            <option value="parent">Me</option>
            <option value="reject">Nobody: reject</option>
          </select>
        </label>
        <label>
          Priority
          <select name="priority">
            {['Normal', 'Urgent', 'High', 'Low'].map((name) => (
              <option>{name}</option>
            ))}
          </select>
        </label>
        <label>
          Name
          <input name="name" maxLength={200} />
        </label>
        <label>
          Tags
          <input name="tags" />
        </label>
        <label>
          Budget (USD)
          <input name="maxBudget" type="number" min="0.01" step="0.01" placeholder="None" />
        </label>
        <label>
          When done
          <select name="land">
            <option value="">Leave it to me</option>
            <option value="merge">Land it</option>
            <option value="pr">Open a pull request</option>
          </select>
        </label>
        <div class="wide buttons">
          {shape !== 'race' && (
            <label class="tick">
              <input name="worktree" type="checkbox" /> In its own worktree
            </label>
          )}
          <label class="tick">
            <input name="review" type="checkbox" /> Let me review the result
          </label>
        </div>
        <Outcome of={action} />
        <footer class="wide buttons">
          <ActionButton action={action} work={elaborate}>
            {isDrafting ? 'Drafting…' : 'Elaborate'}
          </ActionButton>
          <button type="button" class="plain" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" class="primary" aria-disabled={action.isBusy}>
            Queue {shape}
          </button>
        </footer>
      </form>
    </dialog>
  );
}
