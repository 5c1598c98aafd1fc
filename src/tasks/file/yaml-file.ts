import { isMap, isNode, isScalar, isSeq, LineCounter, type Node, parseDocument, stringify, visit } from 'yaml';
import { pasteFix, readTextFile } from '../../config/text-file.ts';
import { LegateError, messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Path } from '../../core/validate.ts';

export interface YamlFile {
  path: string;
  content: unknown;
  /** Such as "tasks.yaml, line 12". */
  locate(path: Path): string;
}

export function readYamlFile(path: string, shownAs: string): YamlFile {
  const lines = new LineCounter();
  const text = readTextFile(path, LIMITS.taskFileBytes);
  const document = parseDocument(text, {
    lineCounter: lines,
    merge: true,
    prettyErrors: false,
  });
  const at = (offset = 0) => `${shownAs}, line ${lines.linePos(offset).line}`;
  const [fault] = document.errors;
  if (fault?.code === 'MULTIPLE_DOCS')
    throw new LegateError(
      'invalid',
      `${at(fault.pos[0])}: a second document starts here. List the tasks under "tasks:".`,
    );
  if (fault) {
    const fix = pasteFix(text, lines.linePos(fault.pos[0]).line) ?? 'Fix the YAML there.';
    throw new LegateError('invalid', `${at(fault.pos[0])}: ${fault.message}. ${fix}`);
  }
  visit(document, {
    // Only the schema knows whether `1.10` is a number, or text that must keep its last digit.
    Scalar(_, node) {
      if (typeof node.value === 'number' && node.value && String(node.value) !== node.source) node.value = node.source;
    },
  });
  try {
    const content: unknown = document.toJS();
    // Throws if a step holds itself.
    JSON.stringify(content);
    return { path, content, locate: (inner) => at(offsetOf(document.contents, inner)) };
  } catch (error) {
    throw new LegateError('invalid', `${shownAs}: ${messageOf(error).split('\n')[0]}. Fix its aliases.`);
  }
}

export function toYaml(content: object): string {
  return stringify(content).trimEnd();
}

/** Where the path's last key stands, or the last one of them that exists. */
function offsetOf(node: Node | null, [key, ...rest]: Path): number | undefined {
  if (key === undefined) return undefined;
  const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
  const child = isSeq(node) && typeof key === 'number' ? node.items[key] : pair?.value;
  const start = pair?.key ?? child;
  return (isNode(child) ? offsetOf(child, rest) : undefined) ?? (isNode(start) ? start.range?.[0] : undefined);
}
