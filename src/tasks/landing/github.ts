import { text } from 'node:stream/consumers';
import { z } from 'zod';
import { without } from '../../core/environment.ts';
import { LegateError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { oneLine } from '../../core/text.ts';
import { findExecutable } from '../../system/executables.ts';
import { describeExit, type Spawn } from '../../system/spawn.ts';
import type { Repo } from '../../workspace/git.ts';
import { guardVariables } from '../../workspace/push.ts';
import { withoutProjectPath } from '../../workspace/search-path.ts';

const address = z.url({ protocol: /^https?$/ });
const found = z.array(z.object({ url: address }));

/** These would send gh to another repository, or change what it prints. */
const DROPPED = /^(GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR)|GH_FORCE_TTY|CLICOLOR_FORCE)$/;
const NEEDS_LOGIN = /gh auth login|HTTP 401/;

/** Pull requests, through the user's own `gh` and login. It finds the repository from the checkout's remotes. */
export class GitHub {
  constructor(
    private readonly repo: Repo,
    private readonly spawn: Spawn,
    private readonly signal: AbortSignal,
  ) {}

  async findOpen(head: string): Promise<string | undefined> {
    const listing = await this.gh(['pr', 'list', `--head=${head}`, '--state=open', '--json=url']);
    return this.read(() => found.parse(JSON.parse(listing || '[]'))[0]?.url, listing);
  }

  async createDraft({ title, body, base, head }: Record<'title' | 'body' | 'base' | 'head', string>): Promise<string> {
    const args = ['pr', 'create', '--draft', `--title=${title}`, `--base=${base}`, `--head=${head}`, '--body-file=-'];
    const said = await this.gh(args, body);
    return this.read(() => address.parse(said.split('\n').at(-1)), said);
  }

  async update(url: string, body: string): Promise<void> {
    await this.gh(['pr', 'edit', url, '--body-file=-'], body);
  }

  private read<Result>(parse: () => Result, said: string): Result {
    try {
      return parse();
    } catch {
      throw new LegateError('unavailable', `gh gave an answer that Legate cannot read: ${oneLine(said, 200)}`);
    }
  }

  private async gh(args: string[], input = ''): Promise<string> {
    const { repo } = this;
    // A child may have put a `gh` or a `git` in the project, and this one runs with the user's login.
    const usersEnv = withoutProjectPath(repo.env, repo.root);
    const program = findExecutable('gh', usersEnv);
    if (!program)
      throw new LegateError(
        'unavailable',
        'gh was not found. Install the GitHub CLI, run "gh auth login", then retry.',
      );
    const env = {
      ...without(usersEnv, (name) => DROPPED.test(name)),
      ...(await guardVariables(repo)),
      GH_PROMPT_DISABLED: '1',
      GH_NO_UPDATE_NOTIFIER: '1',
    };
    this.signal.throwIfAborted();
    const child = this.spawn({ command: [program, ...args], cwd: repo.root, env });
    const stop = AbortSignal.any([this.signal, AbortSignal.timeout(LIMITS.ghSeconds * 1000)]);
    const end = () => void child.end();
    stop.addEventListener('abort', end);
    child.stdin.end(input);
    const output = text(child.stdout).catch(() => '');
    const exit = await child.exited;
    stop.removeEventListener('abort', end);
    await child.end();
    this.signal.throwIfAborted();
    if (exit.code === 0) return (await output).trim();

    const complaint = oneLine(child.stderrTail(), 600);
    const why = stop.aborted ? `took over ${LIMITS.ghSeconds} seconds` : describeExit(exit);
    throw new LegateError(
      'unavailable',
      NEEDS_LOGIN.test(complaint)
        ? `gh is not logged in to the host of this repository. Run "gh auth login", then retry. It said: ${complaint}`
        : `"gh ${args.slice(0, 2).join(' ')}" ${why}: ${complaint} Mend that, then retry.`,
    );
  }
}
