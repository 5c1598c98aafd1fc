import { useState } from 'preact/hooks';
import { LIMITS } from '../../core/limits.ts';
import type { Fields } from '../parts/actions.tsx';

export type FlowShape = 'race' | 'chain';

const WORDS = {
  race: {
    step: 'Racer',
    about: 'Racer 1 is the agent below. Each has its own worktree, and the first whose check passes wins.',
  },
  chain: {
    step: 'Step',
    about: "The goal and check above are step 1. Each step gets the last one's result and files.",
  },
};

/** The steps after the first, which the form's own fields describe. */
export function FlowFields({ shape, agents }: { shape: FlowShape; agents: string[] }) {
  const [count, setCount] = useState(1);
  const { step, about } = WORDS[shape];
  return (
    <>
      <p class="quiet">{about}</p>
      {Array.from({ length: count }, (_, index) => (
        <>
          {shape === 'chain' && (
            <>
              <label>
                Step {index + 2} goal
                <textarea name={`steps.${index}.prompt`} rows={1} required />
              </label>
              <label>
                Step {index + 2} check
                <textarea name={`steps.${index}.verify`} rows={1} class="mono" spellcheck={false} />
              </label>
            </>
          )}
          <label>
            {step} {index + 2} agent
            <select name={`steps.${index}.agent`}>
              <option value="">The same</option>
              {agents.map((name) => (
                <option>{name}</option>
              ))}
            </select>
          </label>
        </>
      ))}
      <div class="wide buttons">
        <input type="hidden" name="steps.count" value={count} />
        <button type="button" disabled={count + 1 >= LIMITS.flowSteps} onClick={() => setCount(count + 1)}>
          Add a {step.toLowerCase()}
        </button>
        {count > 1 && (
          <button type="button" class="plain" onClick={() => setCount(count - 1)}>
            Remove the last
          </button>
        )}
      </div>
    </>
  );
}

/** What the body of `POST /api/flows` has besides the settings that all steps share. */
export function flowBody(shape: FlowShape, fields: Fields) {
  const { prompt, verify, successCriteria } = fields;
  const goal = { prompt, verify, successCriteria };
  const others = Array.from({ length: Number(fields['steps.count']) }, (_, index) => ({
    prompt: fields[`steps.${index}.prompt`],
    verify: fields[`steps.${index}.verify`],
    agent: fields[`steps.${index}.agent`],
  }));
  if (shape === 'chain') return { route: 'chain', steps: [goal, ...others] };
  const steps = [{}, ...others].map((step, index) => ({ ...step, name: `Racer ${index + 1}` }));
  return { route: 'parallel', pick: 'first_verified', ...goal, steps };
}
