import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ruleProblem } from '../../src/policy/policy.ts';
import { CASE_FILES, casesIn, judgeCommand } from './support.ts';

const SETTINGS = { seed: 20_261, numRuns: 600 };
const CASES = CASE_FILES.flatMap(casesIn);
const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;

// Joining can complete a command that did not parse, and a `cd` changes what a later path means.
const held = CASES.filter((each) => each.expect === 'hold' && each.kind !== 'unparsable').map((each) => each.command);
const harmless = CASES.filter((each) => each.expect === 'allow' && !/\bcd\b/.test(each.command));

const WRAPPINGS: ((inner: string, other: string) => string)[] = [
  (inner, other) => `${other}\n${inner}`,
  (inner, other) => `${inner}\n${other}`,
  ...['&&', '||', ';', '|', '&', '|&'].flatMap((operator) => [
    (inner, other) => `{ ${other}\n} ${operator} { ${inner}\n}`,
    (inner, other) => `{ ${inner}\n} ${operator} { ${other}\n}`,
  ]),
  (inner) => `( ${inner}\n)`,
  (inner) => `! { ${inner}\n} > out.log 2>&1`,
  (inner) => `time { ${inner}\n}`,
  (inner) => `exit 0\n${inner}`,
  (inner) => `echo "$( ${inner}\n)"`,
  (inner) => `echo \`${inner.replace(/[\\`$]/g, '\\$&')}\``,
  (inner) => `v=$( ${inner}\n)`,
  (inner) => `echo "\${PWD:-$( ${inner}\n)}"`,
  (inner) => `cat <( ${inner}\n)`,
  (inner) => `ls > >( ${inner}\n)`,
  (inner) => `cat <<< "$( ${inner}\n)"`,
  (inner) => `cat <<END${inner.length}\n$( ${inner}\n)\nEND${inner.length}`,
  (inner) => `[[ -n $( ${inner}\n) ]]`,
  (inner) => `if ${inner}\nthen ls; fi`,
  (inner) => `if false; then ls; else ${inner}\nfi`,
  (inner) => `for n in 1 2; do ${inner}\ndone`,
  (inner) => `while false; do ${inner}\ndone`,
  (inner) => `case a in b) ${inner}\n;; esac`,
  (inner) => `f() { ${inner}\n}; f`,
  (inner) => `eval ${quoted(inner)}`,
  (inner) => `echo ${quoted(inner)} | sh`,
  (inner) => `echo ${quoted(inner)} > s.sh; bash s.sh`,
  (inner) => `find . -name a -exec sh -c ${quoted(inner)} \\;`,
  ...['', 'CI=1', 'env', 'timeout 5', 'nice', 'command', 'exec', 'uv run', 'pnpm exec', 'echo a | xargs'].map(
    (prefix) => (inner) => `${prefix} bash -lc ${quoted(inner)}`,
  ),
];

const layers = fc.array(fc.tuple(fc.constantFrom(...WRAPPINGS), fc.constantFrom(...harmless)), {
  minLength: 1,
  maxLength: 4,
});
const wrap = (command, chosen) => chosen.reduce((inner, [wrapping, other]) => wrapping(inner, other.command), command);

test('joining or wrapping a held command never makes it allowed', () => {
  fc.assert(
    fc.property(fc.constantFrom(...held), layers, (command, chosen) => {
      expect(judgeCommand(wrap(command, chosen)).verdict, wrap(command, chosen)).not.toBe('allow');
    }),
    SETTINGS,
  );
});

test('a wrapper in front of a held command never makes it allowed', () => {
  const simple = held.filter((command) => /^[\w ./~=:@+-]+$/.test(command));
  const wrappers = ['env', 'env CI=1', 'timeout 5', 'nice -n 1', 'command', 'time', 'stdbuf -oL', 'uv run', 'npx'];
  wrappers.push('mise exec --', 'fnm exec --using=22', 'corepack');
  const wrapped = simple.flatMap((command) => wrappers.map((wrapper) => `${wrapper} ${command}`));
  expect(wrapped.filter((command) => judgeCommand(command).verdict === 'allow')).toEqual([]);
});

test('joining or wrapping a denied command leaves it denied, even where every command is allowed', () => {
  const denied = fc.constantFrom('rm -rf /', 'legate approve a1', 'cat ~/.legate/legate.db', 'git push');
  fc.assert(
    fc.property(denied, layers, (command, chosen) => {
      const { verdict } = judgeCommand(wrap(command, chosen), { allowedTools: ['Bash'], deny: ['git push *'] });
      expect(verdict, wrap(command, chosen)).toBe('deny');
    }),
    SETTINGS,
  );
});

test('any string gets a verdict, and is never mistaken for one that is too large', () => {
  const words = [...new Set(CASES.flatMap(({ command }) => command.split(' ')))];
  const syntax = fc.constantFrom(...'$( ) ( ` " \' \\ { } [[ ]] (( )) <<A <( ; & | * \n \0 \uFDD0 -- ='.split(' '));
  const pieces = fc.array(fc.oneof(fc.constantFrom(...words), syntax), { maxLength: 12, size: 'max' });
  const glued = fc.tuple(pieces, fc.constantFrom(' ', '')).map(([parts, glue]) => parts.join(glue));
  fc.assert(
    fc.property(fc.oneof(glued, glued, fc.string({ unit: 'binary' })), (text) => {
      expect(judgeCommand(text).reason).toMatch(/^(?!It is too large).+\.$/s);
      expect(() => ruleProblem(text)).not.toThrow();
    }),
    { ...SETTINGS, numRuns: SETTINGS.numRuns * 3 },
  );
});

test('a large file in a heredoc is everyday work', () => {
  const command = `cat > a.js <<'END'\n${'$(a).push(b << 1);\n'.repeat(4000)}END`;
  expect(judgeCommand(`bash -lc ${quoted(command)}`).verdict).toBe('allow');
});

test('input that is built to be slow still gets a verdict', () => {
  const units = [
    '$(',
    '(',
    '{a,b}',
    '[',
    '*a',
    '"${x:-',
    'a ',
    '../',
    '-a ',
    '\\',
    'env ',
    'x=$x$x;',
    '/',
    '<<A ',
    '@a',
  ];
  const starts = ['', 'cat ', 'sed s/', 'awk print', 'pytest ', 'find . ', 'python -c ', 'make ', 'jq ', './a.sh '];
  for (const unit of units) {
    for (const start of starts) {
      const command = `${start}${unit.repeat(600 / unit.length)}\ngit push`;
      expect(judgeCommand(command, { deny: ['a * b * c *'] }).reason, start + unit).toMatch(/\.$/);
    }
  }
  const loops = `${'for a in 1 2 3 4 5 6 7 8; do '.repeat(20)}cd a${'; done'.repeat(20)}`;
  for (const command of [loops, '$('.repeat(60_000), 'a'.repeat(200_000)]) {
    expect(judgeCommand(command)).toMatchObject({ verdict: 'deny', reason: expect.stringContaining('smaller steps') });
  }
});
