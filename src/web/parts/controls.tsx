import { useCallback, useMemo, useState } from 'preact/hooks';
import { isActive } from '../../core/task-status.ts';
import type { TaskRow } from '../../http/replies.ts';
import { ago, duration } from '../format.ts';
import { useEvery } from '../live.ts';

interface ChoiceProps<Value> {
  label: string;
  options: [Value, text: string][];
  value: Value;
  onChange(value: Value): void;
}

export function Tabs<Value>({ label, options, value, onChange }: ChoiceProps<Value>) {
  return (
    <nav class="tabs" aria-label={label}>
      {options.map(([each, text]) => (
        <button type="button" aria-pressed={each === value} onClick={() => onChange(each)}>
          {text}
        </button>
      ))}
    </nav>
  );
}

export function Select<Value extends string | number>({ label, options, value, onChange }: ChoiceProps<Value>) {
  return (
    <select
      aria-label={label}
      value={value}
      onChange={({ currentTarget }) => onChange(options[currentTarget.selectedIndex]?.[0] ?? value)}
    >
      {options.map(([each, text]) => (
        <option value={each}>{text}</option>
      ))}
    </select>
  );
}

export function Ago({ time }: { time: string }) {
  return (
    <time dateTime={time} title={new Date(time).toLocaleString()}>
      {ago(time, useNow(20))}
    </time>
  );
}

/** The daemon's figure, counted on from when it arrived while the task is at work. */
export function Elapsed({ task: { state, elapsedMs } }: { task: TaskRow }) {
  const receivedAt = useMemo(Date.now, [state, elapsedMs]);
  const isAtWork = isActive(state);
  const now = useNow(1, isAtWork);
  return <>{duration(elapsedMs !== null && isAtWork ? elapsedMs + now - receivedAt : elapsedMs)}</>;
}

/** The daemon's figure, counted on from when it arrived. */
export function Silence({ seconds }: { seconds: number }) {
  const receivedAt = useMemo(Date.now, [seconds]);
  return <>{duration(seconds * 1000 + useNow(1) - receivedAt)}</>;
}

function useNow(seconds: number, isOn = true): number {
  const [, setTicks] = useState(0);
  useEvery(
    seconds,
    useCallback(() => setTicks((ticks) => ticks + 1), []),
    isOn,
  );
  return Date.now();
}
