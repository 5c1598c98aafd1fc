import { posix } from 'node:path';
import { quote } from '../inquiry.ts';
import { isLiteral } from '../marks.ts';
import { locate } from '../paths/access.ts';
import { isCredential } from '../paths/names.ts';
import type { ProgramCall } from '../programs/program.ts';

/** How many words after a program's name are compared with the rules. */
const COMMAND_WORDS = 12;

const searched = new WeakSet<string[]>();

/** Code that the policy cannot read runs unasked in the sandbox, unless it names a credential or what a rule covers. */
export function checkUnreadCode(call: ProgramCall): void {
  const { inquiry, args, input = [] } = call;
  if (searched.has(args)) return;
  searched.add(args);
  const words = [call.name, ...args, ...input]
    .flatMap((text) => text.split(/[\s'"`()[\]{},;|&<>=\\]+/))
    .filter(Boolean);
  inquiry.spend(words.length >> 2);
  const holdFor = (rule: { text: string; verdict: string } | undefined) => {
    if (!rule || rule.verdict === 'allow') return;
    const reason = `${quote(call.name)} is given words that the rule ${quote(rule.text)} covers.`;
    inquiry.ask(reason, { lifted: 'never' });
  };
  for (const [position, word] of words.entries()) {
    if (!inquiry.rules.restrictsProgram(word)) continue;
    inquiry.spend(COMMAND_WORDS);
    const ends = Array.from({ length: COMMAND_WORDS }, (_, length) => position + length + 1);
    holdFor(ends.map((end) => inquiry.rules.restricting(words.slice(position, end))).find(Boolean));
  }
  const kinds = (['read', 'edit'] as const).filter((kind) => inquiry.rules.restrictsPaths(kind));
  for (const word of new Set(words.filter(isLiteral))) {
    for (const cwd of call.state.cwds) {
      const path = posix.resolve(locate(inquiry, cwd, word));
      for (const kind of kinds) holdFor(inquiry.rules.forPath(kind, path));
      // `process.env` and `item.key` are spelled like credential files.
      const isFile = () => /(^|\/)\.env|^~\/\./.test(word) || inquiry.disk.stat(path)?.isFile();
      if (isCredential(word) && isFile()) inquiry.ask(`${quote(word)} may hold credentials.`, { lifted: 'exact' });
    }
  }
}
