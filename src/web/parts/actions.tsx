import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../core/errors.ts';
import { Problem } from './states.tsx';
import { Text } from './text.tsx';

export type Fields = Partial<Record<string, string>>;

type Work = () => Promise<{ notice?: string }>;

export interface Action {
  isBusy: boolean;
  error?: string;
  notice?: string;
  /** Resolves to whether it worked. */
  run(work: Work): Promise<boolean>;
}

/** Long enough that a click meant for what was there before does not land on what has replaced it. */
const SETTLE_MS = 500;

/** Runs one request at a time. With `position`, it also rests for a moment each time that changes. */
export function useAction(position?: string): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  const [settled, setSettled] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setSettled(position), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [position]);
  const isBusy = state.isBusy || settled !== position;
  const run = async (work: Work) => {
    if (isBusy) return false;
    setState({ isBusy: true });
    try {
      setState({ isBusy: false, notice: (await work()).notice });
      return true;
    } catch (error) {
      setState({ isBusy: false, error: messageOf(error) });
      return false;
    }
  };
  return { ...state, isBusy, run };
}

export function Outcome({ of: { error, notice } }: { of: Action }) {
  if (error) return <Problem>{error}</Problem>;
  return notice ? (
    <p class="notice" role="status">
      <Text>{notice}</Text>
    </p>
  ) : null;
}

export interface ButtonProps {
  action: Action;
  work: Work;
  look?: 'primary' | 'danger';
  /** Asked first, for what cannot be taken back. */
  question?: string;
  children: string;
}

export function ActionButton({ action, work, look, question, children }: ButtonProps) {
  const onClick = () => (!question || confirm(question)) && action.run(work);
  return (
    <button type="button" class={look} aria-disabled={action.isBusy} onClick={onClick}>
      {children}
    </button>
  );
}

interface ReplyProps {
  action: Action;
  send(message: string): ReturnType<Work>;
  label: string;
  button: string;
  look?: 'primary' | 'danger';
  isOptional?: boolean;
  /** For a form that a button has opened: it takes the focus, and can be left. */
  onCancel?(): void;
}

/** A message and its button. Enter sends it, and Shift+Enter starts a line. */
export function Reply({ action, send, label, button, look = 'primary', isOptional, onCancel }: ReplyProps) {
  const field = useRef<HTMLTextAreaElement>(null);
  useEffect(() => {
    if (onCancel) field.current?.focus();
  }, []);
  const onSubmit = async (event: Event) => {
    const { message = '' } = fieldsOf(event);
    if (await action.run(() => send(message))) field.current?.form?.reset();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.key === 'Escape') onCancel?.();
    if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    field.current?.form?.requestSubmit();
  };
  return (
    <form class="reply" onSubmit={onSubmit}>
      <textarea
        ref={field}
        name="message"
        rows={1}
        aria-label={label}
        placeholder={label}
        required={!isOptional}
        onKeyDown={onKeyDown}
      />
      <button type="submit" class={look} aria-disabled={action.isBusy}>
        {button}
      </button>
      {onCancel && (
        <button type="button" class="plain" onClick={onCancel}>
          Back
        </button>
      )}
    </form>
  );
}

/** Takes over a form's submission, and gives its fields. */
export function fieldsOf(event: Event): Fields {
  event.preventDefault();
  return filledIn(event.currentTarget instanceof HTMLFormElement ? event.currentTarget : undefined);
}

export function filledIn(form: HTMLFormElement | undefined): Fields {
  const pairs = [...new FormData(form)].map(([name, value]) => [name, String(value).trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}
