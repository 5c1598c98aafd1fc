import { useMemo, useState } from 'preact/hooks';
import { LIMITS } from '../../core/limits.ts';
import { get } from '../api.ts';
import { useLive } from '../live.ts';
import { diffLines, withShortHeaders } from './diff-lines.ts';
import { Empty, Loaded } from './states.tsx';
import { Text } from './text.tsx';

/** `paths` names the files, where they are known apart from the patch. */
export function Diff({ patch, paths }: { patch: string; paths?: string }) {
  const [isWhole, setWhole] = useState(false);
  const lines = useMemo(() => withShortHeaders(diffLines(patch)), [patch]);
  const count = (wanted: string) => lines.filter(({ kind }) => kind === wanted).length;
  const body =
    paths && count('file') === 1
      ? lines.filter(({ kind, text }) => kind !== 'file' || / \((new|deleted)\)$| → /.test(text))
      : lines;
  const shown = isWhole ? body : body.slice(0, LIMITS.pageDiffLines);
  return (
    <figure class="diff">
      <figcaption>
        <b>
          <Text>{paths ?? 'Changes'}</Text>
        </b>
        <span class="added">+{count('added')}</span> <span class="removed">−{count('removed')}</span>
        {shown.length < body.length && (
          <button type="button" onClick={() => setWhole(true)}>
            Show {body.length - shown.length} more lines
          </button>
        )}
      </figcaption>
      <pre>
        {shown.map(({ kind, text }) => (
          <div class={kind}>
            <Text>{text || ' '}</Text>
          </div>
        ))}
      </pre>
    </figure>
  );
}

export function TaskDiff({ id }: { id: string }) {
  const live = useLive(
    id,
    () => get<{ diff: string }>(`/api/tasks/${id}/diff`),
    ({ type, taskId }) => taskId === id && type !== 'activity',
  );
  return (
    <Loaded live={live}>
      {({ diff }) => (diff ? <Diff patch={diff} /> : <Empty title="No files have changed" />)}
    </Loaded>
  );
}
