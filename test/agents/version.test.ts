import { expect, test } from 'vitest';
import { WAIT } from '../support/home.ts';
import { useLegate } from '../support/in-process.ts';

const OLD_VERSION = `case "$*" in --version) echo '1.0.17 (old)' ;; *) echo "error: unknown option '$1'" >&2; exit 1 ;; esac`;

test.each(['claude', 'codex', 'gemini'])(
  "a %s that rejects Legate's flags is named with its version",
  async (agent) => {
    const command = JSON.stringify(['sh', '-c', OLD_VERSION, agent]);
    const legate = await useLegate({ config: `[agents.${agent}]\ncommand = ${command}` });
    expect(await legate.call('cli_delegate', { agent, prompt: 'Go.', ...WAIT })).toMatchObject({
      status: 'failed',
      error_kind: 'incompatible',
      error: expect.stringMatching(`^Version 1.0.17 of ${agent} .*unknown option`),
    });
  },
);
