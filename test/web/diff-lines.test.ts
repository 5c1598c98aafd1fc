import { createPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffLines, withShortHeaders } from '../../src/web/parts/diff-lines.ts';

test("a file's own lines are never taken for headers, and none is lost", () => {
  const file = fc.array(fc.constantFrom('-- a', '++ b', '@@ -1 +1 @@', 'diff --git a b', '\\ x', '', 'plain'));
  const text = (lines: string[]) => lines.map((line) => `${line}\n`).join('');
  fc.assert(
    fc.property(file, file, (before, after) => {
      const patch = createPatch('f', text(before), text(after), '', '', { context: 100 }).repeat(2);
      const lines = diffLines(patch);
      const side = (changed) =>
        lines.filter(({ kind }) => kind === changed || kind === 'same').map((line) => line.text.slice(1));
      expect(text(lines.map((line) => line.text))).toBe(patch);
      if (text(before) !== text(after))
        expect([side('removed'), side('added')]).toEqual([
          [...before, ...before],
          [...after, ...after],
        ]);
    }),
    { seed: 1 },
  );
});

test('headers shrink to one line a file, and keep what says more', () => {
  const patch = `diff --git a/logo.png b/logo.png
index 1..2 100644
Binary files a/logo.png and b/logo.png differ
diff --git a/run.sh b/run.sh
new file mode 100755
index 0..3
--- /dev/null
+++ b/run.sh
@@ -0,0 +1 @@
+++ x
`;
  expect(withShortHeaders(diffLines(patch)).map(({ text }) => text)).toEqual([
    ...patch.split('\n', 3),
    'new file mode 100755',
    'run.sh (new)',
    '@@ -0,0 +1 @@',
    '+++ x',
  ]);
});
