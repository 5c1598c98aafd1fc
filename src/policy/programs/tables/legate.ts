import { quote } from '../../inquiry.ts';
import { runWithVariables } from '../grammars/wrappers.ts';
import { type Parsed, type Program, type ProgramCall, table, valuesOf } from '../program.ts';
import { FACTS } from './kinds.ts';

const FORBIDDEN: Program = { deny: 'legate' };
const SENDS: Program = { runs: true, isInert: true };

/** One word is a shell command; several are a program and its arguments. */
function runGiven(call: ProgramCall, parsed: Parsed): undefined {
  const [first, other] = parsed.operands;
  if (first === undefined) return;
  const variables = valuesOf(parsed, '-e --env');
  const command = other === undefined ? ['sh', '-c', first] : parsed.operands;
  runWithVariables(call, { options: [], operands: [...variables, ...command] });
}

const COMMANDS: Record<string, Program> = {
  message: {
    commands: table({ 'peek count': FACTS, 'read send broadcast': SENDS }),
    options: { flag: '--help --json' },
    bare: {},
  },
  context: { commands: table({ 'get list': FACTS, '*': FORBIDDEN }) },
  outside: {
    check: ({ inquiry, name }) =>
      inquiry.leave(`${quote(name)} asks to run a command outside the sandbox.`, name, { lifted: 'never' }),
    rest: runGiven,
  },
  'validate policy': { hold: 'unknown' },
  '*': FORBIDDEN,
};

/** A confined child starts its servers as command tasks, which the daemon runs in the child's own sandbox. */
const WHEN_CONFINED: Record<string, Program> = {
  exec: {
    runs: true,
    options: {
      flag: '--json --wait --notify',
      text: '-e --env --project --timeout --name --description --priority --tag --depends-on --wait-for --quiet-for',
      folder: '--cwd',
    },
    // Its options may follow the command.
    operands: ['text'],
    check: runGiven,
  },
  'logs wait jobs cancel': SENDS,
};

/** What a child may ask of Legate itself. */
export const LEGATE = table({
  'legate legate.js': { commands: table(COMMANDS), confined: { commands: table({ ...COMMANDS, ...WHEN_CONFINED }) } },
});
