import { clip } from '../core/text.ts';
import { indentOf } from './runners/reading.ts';

const DETAIL_BYTES = 8000;
const FOREIGN_PLACE =
  /node_modules[/\\]|\bnode:[a-z_/]+:\d|\((<anonymous>|index \d+|native)\)|(site|dist)-packages[/\\]|[/\\]lib[/\\]python[\d.]+[/\\]|<frozen |\/src\/(runtime|testing|reflect)\/|\/rustc\/|_testmain\.go/;
const JS_FRAME = /^\s*(at |async |❯ )|:\d+:\d+\)?( \{)?$/;
const PYTHON_FRAME = /^\s*File "|^\S+:\d+: in /;
const GO_FRAME = /^\t\S+:\d+( \+0x\w+)?$/;
const JVM_FRAME = /^\s*at (java\.|jdk\.|sun\.|org\.(junit|gradle|apache\.maven|opentest4j)\.)/;
const HINT = /^(note: run with `RUST_BACKTRACE|Hint: make sure your test modules|Node\.js v\d)/;

/** A failure's text without the frames of dependencies and runtimes, which the child cannot act on. */
export function usefulDetail(detail: string): string {
  const kept: string[] = [];
  let droppedIndent = Number.POSITIVE_INFINITY;
  for (const line of detail.split('\n').map((each) => each.trimEnd())) {
    // Python quotes the source under a frame.
    if (indentOf(line) > droppedIndent) continue;
    droppedIndent = Number.POSITIVE_INFINITY;
    if (JVM_FRAME.test(line) || HINT.test(line)) continue;
    if (FOREIGN_PLACE.test(line)) {
      // Go names the function on the line above.
      if (GO_FRAME.test(line)) kept.pop();
      if (PYTHON_FRAME.test(line)) droppedIndent = indentOf(line);
      if ([GO_FRAME, PYTHON_FRAME, JS_FRAME].some((frame) => frame.test(line))) continue;
    }
    if (line || kept.at(-1)) kept.push(line);
  }
  const margin = kept.reduce(
    (least, line) => (line ? Math.min(least, indentOf(line)) : least),
    Number.POSITIVE_INFINITY,
  );
  return clip(
    kept
      .map((line) => line.slice(margin))
      .join('\n')
      .trimEnd(),
    DETAIL_BYTES,
  );
}
