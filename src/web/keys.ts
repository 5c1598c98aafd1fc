import { useEffect } from 'preact/hooks';

/** No key decides anything: a stray one must not allow a command. */
export function useShortcuts(setComposing: (isOpen: boolean) => void): void {
  useEffect(() => {
    const actions: Record<string, () => void> = {
      n: () => setComposing(true),
      '/': () => document.querySelector<HTMLElement>('[type=search]')?.focus(),
      j: () => focusRow(1),
      k: () => focusRow(-1),
      Escape: () => document.querySelector<HTMLElement>('.detail .close')?.click(),
    };
    const onKey = (event: KeyboardEvent) => {
      const isTyping = event.target instanceof Element && event.target.closest('input, textarea, select, dialog');
      const action = actions[event.key];
      if (!action || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, [setComposing]);
}

function focusRow(step: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>('.overview a.row')];
  const focused = rows.findIndex((row) => row.matches(':focus'));
  const from = focused >= 0 ? focused : rows.findIndex((row) => row.matches('[aria-current=true]'));
  rows[Math.max(0, from + step)]?.focus();
}
