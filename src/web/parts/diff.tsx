import { useMemo, useState } from 'preact/hooks';
import { LIMITS } from '../../core/limits.ts';
import { plural } from '../../core/text.ts';
import { get } from '../api.ts';
import { useLive } from '../live.ts';
import { diffLines, withShortHeaders } from './diff-lines.ts';
import { Empty, Loaded } from './states.tsx';
import { Text } from './text.tsx';

interface DiffProps {
  patch: string;
  /** Names the files, where they are known apart from the patch. */
  paths?: string;
  /** How many lines show at first. A button tells of the rest: a scroll bar may be invisible. */
  firstLines?: number;
}

export function Diff({ patch, paths, firstLines = LIMITS.pageDiffLines }: DiffProps) {
  const [isWhole, setWhole] = useState(false);
  const lines = useMemo(() => withShortHeaders(diffLines(patch)), [patch]);
  const count = (wanted: string) => lines.filter(({ kind }) => kind === wanted).length;
  // The caption names a single file, so its own line is needed only for a move.
  const named =
    paths && count('file') === 1 && lines.find(({ kind, text }) => kind === 'file' && !text.includes(' → '));
  const fate = named ? (/ \((new|deleted)\)$/.exec(named.text)?.[0] ?? '') : '';
  const body = lines.filter((line) => line !== named);
  const shown = isWhole ? body : body.slice(0, firstLines);
  return (
    <figure class="diff">
      <figcaption>
        <b>
          <Text>{(paths ?? 'Changes') + fate}</Text>
        </b>
        <span class="added">+{count('added')}</span> <span class="removed">−{count('removed')}</span>
      </figcaption>
      <pre>
        {shown.map(({ kind, text }) => (
          <div class={kind}>
            <Text>{text || ' '}</Text>
          </div>
        ))}
      </pre>
      {shown.length < body.length && (
        <button type="button" onClick={() => setWhole(true)}>
          Show {plural(body.length - shown.length, 'more line')}
        </button>
      )}
    </figure>
  );
}

export function TaskDiff({ id, firstLines }: { id: string; firstLines?: number }) {
  const live = useLive(
    id,
    () => get<{ diff: string }>(`/api/tasks/${id}/diff`),
    ({ type, taskId }) => taskId === id && type !== 'activity',
  );
  return (
    <Loaded live={live}>
      {({ diff }) => (diff ? <Diff patch={diff} firstLines={firstLines} /> : <Empty title="No files have changed" />)}
    </Loaded>
  );
}
