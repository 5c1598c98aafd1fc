import { once } from 'node:events';
import { homedir } from 'node:os';
import { z } from 'zod';
import { openConfig } from '../agents/checked-config.ts';
import { parseJson } from '../agents/json-lines.ts';
import { expandPath, type Home } from '../config/home.ts';
import { environmentOf } from '../core/environment.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { judge } from '../policy/policy.ts';
import { sandboxSettingsFor } from '../sandbox/settings.ts';
import { folderProblem } from '../sessions/caller.ts';
import { readLines } from '../system/lines.ts';
import { EXIT, type JsonOption, printJson, printText, warn } from './output.ts';

const entry = z.object({ command: z.string() });

export type CheckOptions = JsonOption & { workspace: string; sandbox?: boolean };

export async function checkPolicy(command: string | undefined, options: CheckOptions, home: Home) {
  const workspace = expandPath(options.workspace, process.cwd);
  // Commands recorded on another machine can be judged without their folder.
  const problem = folderProblem(workspace);
  if (problem === 'does not exist') warn(`--workspace ${workspace} ${problem}, so it is judged as an empty folder.`);
  else if (problem) throw new LegateError('invalid', `--workspace ${workspace} ${problem}. Pass the project's folder.`);
  const config = openConfig(home).current();
  const env = environmentOf(process.env);
  const context = {
    workspace,
    home: homedir(),
    legateHome: home.root,
    rules: config.policy,
    allowedTools: [],
    disallowedTools: [],
    protect: [],
    sandbox: options.sandbox ? sandboxSettingsFor(workspace, { config, env, home }) : undefined,
  };
  const verdictOn = (text: string) => {
    const {
      verdict,
      reason,
      leavesSandbox = false,
    } = judge({ kind: 'command', command: text, cwd: workspace }, context);
    return { verdict, reason, ...(options.sandbox && { leaves_sandbox: leavesSandbox }) };
  };

  if (command !== undefined) {
    const answer = verdictOn(command);
    if (options.json) printJson(answer, 0);
    else printText(`${answer.verdict}: ${answer.reason}`);
    return;
  }
  if (!options.json)
    throw new LegateError('invalid', 'Give a command in quotes, or --json to read JSON Lines from stdin.');
  // A bad line gets an answer too, so that the answers stay in step with the lines.
  const refuse = () => {
    printJson({ verdict: 'ask', reason: 'This line is not JSON of the form {"command": "…"}, or is too long.' }, 0);
    process.exitCode = EXIT.error;
  };
  readLines(process.stdin, {
    maxBytes: LIMITS.childLineBytes,
    onOverflow: refuse,
    onLine(line) {
      const parsed = entry.safeParse(parseJson(line.trim())).data;
      if (parsed) printJson(verdictOn(parsed.command), 0);
      else if (line.trim()) refuse();
    },
  });
  await once(process.stdin, 'end');
}
