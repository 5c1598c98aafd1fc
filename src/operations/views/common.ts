import type { Failure } from '../../core/failure.ts';
import { clip } from '../../core/text.ts';
import type { Part } from './pages.ts';

const ERROR_BYTES = 1500;

export function errorFields(error: Failure | undefined, maxBytes = ERROR_BYTES) {
  return { error: error && clip(error.message, maxBytes), error_kind: error?.kind };
}

/** The view's long texts, each to be shown under its own name. */
export function partsOf<Field extends string>(
  view: Partial<Record<NoInfer<Field>, unknown>>,
  texts: [field: Field, text: string | undefined][],
): Part[] {
  return texts.flatMap(([label, text]) => {
    if (text === undefined) return [];
    view[label] = '';
    const show = (shown: string) => {
      view[label] = shown;
    };
    return { label, text, show };
  });
}

export function sentences(...texts: (string | false | undefined)[]): string | undefined {
  return texts.filter(Boolean).join(' ') || undefined;
}
