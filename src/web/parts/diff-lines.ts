interface DiffLine {
  kind: 'file' | 'header' | 'hunk' | 'added' | 'removed' | 'same';
  text: string;
}

const REPEATS = /^(index |={10}|Index: |diff --git |(new|deleted) file mode 100644$)/;

/** Every line of a patch, with what it is. Hunks are counted, so a file's own "--- x" is not taken for a header. */
export function diffLines(patch: string): DiffLine[] {
  let [before, after] = [0, 0];
  return patch
    .replace(/\n$/, '')
    .split('\n')
    .map((text): DiffLine => {
      const hunk = /^@@ -\d+(?:,(\d+))? \+\d+(?:,(\d+))? @@/.exec(text);
      if (hunk) [before, after] = [Number(hunk[1] ?? 1), Number(hunk[2] ?? 1)];
      if (text.startsWith('@@')) return { kind: 'hunk', text };
      const isInHunk = before > 0 || after > 0;
      if (text.startsWith('\\') || (!isInHunk && /^(?![ +-])|^(---|\+\+\+) /.test(text)))
        return { kind: 'header', text };
      const kind = text.startsWith('+') ? 'added' : text.startsWith('-') ? 'removed' : 'same';
      if (kind !== 'added') before--;
      if (kind !== 'removed') after--;
      return { kind, text };
    });
}

/** A patch names each file up to four times. This leaves one line for each, and every header that says more. */
export function withShortHeaders(lines: DiffLine[]): DiffLine[] {
  const nameAt = (index: number, mark: string) => {
    const line = lines[index];
    return line?.kind === 'header' && line.text.startsWith(mark)
      ? line.text.slice(4).replace(/^[ab]\/|\t.*/g, '')
      : undefined;
  };
  return lines.flatMap((line, index): DiffLine | [] => {
    const [from, to] = [nameAt(index, '--- '), nameAt(index + 1, '+++ ')];
    if (from && to) {
      const change =
        from === '/dev/null' ? `${to} (new)` : to === '/dev/null' ? `${from} (deleted)` : `${from} → ${to}`;
      return { kind: 'file', text: from === to ? to : change };
    }
    if (nameAt(index, '+++ ') && nameAt(index - 1, '--- ')) return [];
    // A file with no hunks, such as an empty or a binary one, is named only in its first header.
    const isRepeat =
      line.kind === 'header' && REPEATS.test(line.text) && [1, 2, 3].some((ahead) => nameAt(index + ahead, '--- '));
    return isRepeat ? [] : line;
  });
}
