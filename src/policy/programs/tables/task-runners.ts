import { table } from '../program.ts';
import { INSTALLS, runner } from './kinds.ts';

export const TASK_RUNNERS = table({
  'make gmake': runner({
    version: '-v',
    options: { folder: '-C --directory', use: '-f --file --makefile -I --include-dir', suffix: '-j -l -O' },
    heldOptions: { inline: '-E --eval' },
    operands: ['target'],
  }),
  ninja: runner({
    options: { folder: '-C', use: '-f', text: '-j' },
    heldWords: [/^(-t)?browse$/, 'network'],
    operands: ['task'],
  }),
  'just task mage': runner({
    options: { use: '-f --justfile --taskfile -d --dir --working-directory' },
    heldOptions: {
      executes: '-c --command --shell --shell-arg --set --chooser',
      system: '-g --global --global-justfile',
    },
    operands: ['target', 'task'],
  }),
  'bazel bazelisk buck2': {
    commands: table({
      'build test query cquery coverage info version': runner({
        heldOptions: { executes: '--run_under --workspace_status_command' },
        operands: ['text'],
      }),
      'fetch sync': INSTALLS,
    }),
  },
});
