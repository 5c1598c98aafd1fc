import { type Command, Help } from 'commander';

/** The sections of the top-level help, and the order in each. A command that is not named here comes last. */
const GROUPS: Record<string, string[]> = {
  'Start work:': ['run', 'delegate', 'exec', 'outside', 'pilot', 'create', 'validate', 'start'],
  'Watch it:': ['jobs', 'sessions', 'logs', 'tail', 'wait', 'attach', 'ui'],
  'Decide:': ['approve', 'answer', 'respond', 'accept', 'reject', 'cancel', 'stop', 'retry', 'pause', 'resume'],
  'Take the result:': ['report', 'diff', 'merge', 'land', 'undo', 'discard', 'metrics'],
  'Steer the workers:': ['pool', 'context', 'message', 'worker'],
  'Set up and maintain:': ['install', 'init', 'doctor', 'policy', 'prune', 'rm', 'serve', 'mcp', 'daemon'],
};

const CLOSING = `
Examples:
  legate run "Fix the failing date test" --verify "npm test"
  legate jobs --watch
  legate help logs

The start of an id is enough, and --json gives JSON.
Exit codes: 0 success, 1 the work failed, 2 error, 3 the work needs you.`;

/** Call it once every command is added. */
export function arrangeHelp(program: Command): void {
  const order = Object.values(GROUPS).flat();
  const rankOf = (command: Command) => order.indexOf(command.name()) + 1 || order.length + 1;
  for (const command of program.commands) {
    command.helpGroup(Object.keys(GROUPS).find((title) => GROUPS[title]?.includes(command.name())) ?? 'More:');
  }
  const plain = new Help();
  const subcommandTerm = (command: Command) =>
    plain.subcommandTerm(command).replace(/\|\w+(?= \[options])| \[options]/g, '');
  for (const command of program.commands) command.configureHelp({ subcommandTerm });
  program.addHelpText('after', CLOSING).configureHelp({
    visibleCommands: ({ commands }) => commands.toSorted((a, b) => rankOf(a) - rankOf(b)),
    groupItems: (_, visible, groupOf) => plain.groupItems(visible, visible, groupOf),
    subcommandTerm,
    subcommandDescription: (command) =>
      command.description() + (command.aliases().length > 0 ? ` (also ${command.aliases().join(', ')})` : ''),
  });
}
