import type { CheckResult } from '../../core/findings.ts';
import { LIMITS } from '../../core/limits.ts';
import type { ChildTask } from '../../core/task.ts';
import { listFirst, oneLine } from '../../core/text.ts';
import type { Trouble } from './repair.ts';

// What the caller and the repairing child are told when combined work does not hold together.

type Words = Pick<Trouble, 'what' | 'instructions'>;

const KEEP_ALL =
  'Keep what every side set out to do, and the tests of every side. Change no more than that takes. Only edit files: Legate makes the commit, so run no git command that merges, resets or commits.';

export function conflictWords(paths: string[], name: string, isSecondTry: boolean): Words {
  const names = listFirst(paths, LIMITS.namedFiles) || 'a moved folder';
  return {
    what: isSecondTry ? `Conflict markers were left in ${names}` : `The changes conflict in ${oneLine(names, 150)}`,
    instructions: [
      `Resolve the merge conflicts in these files, by their paths from the repository's root: ${paths.join(', ') || names}`,
      `The work of "${name}" was merged into other work. Between conflict markers, the first part is the other work and the second is that of "${name}". Leave no marker behind. A listed file with no markers is binary, or one side deleted or moved it: decide what should stay.`,
      KEEP_ALL,
    ].join('\n\n'),
  };
}

export function redWords({ spec }: ChildTask, { outcome }: CheckResult): Words {
  return {
    what: `On the combined work, the check \`${oneLine(spec.verify ?? '', 100)}\` ${outcome}`,
    instructions: [
      'Repair the combined work in this folder, so that the check passes.',
      'The pieces of work below were done apart and then put together. One may use something that another renamed, moved or changed.',
      KEEP_ALL,
    ].join('\n\n'),
  };
}
