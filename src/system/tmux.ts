import { execa } from 'execa';
import { type Environment, without } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import type { TmuxSession } from '../core/terminal.ts';
import { oneLine } from '../core/text.ts';
import { findExecutable } from './executables.ts';

/** A server keeps the environment of the client that started it, and shows it to anyone: so no keys and no markers. */
const CLIENT_VARIABLES =
  /^(PATH|HOME|USER|LOGNAME|SHELL|TERM|TERMINFO.*|LANG|LC_\w+|TZ|TMPDIR|TMUX|TMUX_TMPDIR|XDG_\w+|DISPLAY|SSH_AUTH_SOCK|KUBECONFIG|(DOCKER|CONTAINER)_(HOST|CONTEXT|CONFIG|CERT_PATH|TLS_VERIFY))$/;

export class TmuxError extends Error {}

export class Tmux {
  private readonly env: Environment;

  constructor(
    readonly command: string[],
    env: Environment,
  ) {
    this.env = without(env, (name) => !CLIENT_VARIABLES.test(name));
  }

  /** Undefined where the program is not installed. */
  static find([program = 'tmux', ...options]: string[], env: Environment): Tmux | undefined {
    const path = findExecutable(program, env);
    return path ? new Tmux([path, ...options], env) : undefined;
  }

  /** Runs the commands as one, with every argument taken literally. */
  run(...commands: string[][]): Promise<string> {
    return this.runWith('', commands);
  }

  /** The text goes by stdin, so it is in no process list, and it reaches the program also while the pane is scrolled. */
  async paste(pane: string, text: string, buffer: string): Promise<void> {
    await this.runWith(text, [
      ['load-buffer', '-b', buffer, '-'],
      ['paste-buffer', '-d', '-b', buffer, '-t', pane],
    ]);
  }

  private async runWith(input: string, commands: string[][]): Promise<string> {
    const [program = '', ...options] = this.command;
    // tmux reads a ";" at the end of any argument as the end of the command.
    const words = commands.flatMap((command) => [';', ...command.map((word) => word.replace(/;$/, '\\;'))]).slice(1);
    const result = await execa(program, [...options, '-u', ...words], {
      cwd: '/',
      env: this.env,
      extendEnv: false,
      ...(input ? { input } : { stdin: 'ignore' }),
      reject: false,
      timeout: LIMITS.tmuxSeconds * 1000,
    });
    if (!result.failed) return result.stdout;
    throw new TmuxError(oneLine(result.stderr || (result.timedOut ? 'no answer' : `${result.code ?? 'failed'}`), 200));
  }

  /** Starts a program, with no shell between, in a detached session that ends with it. */
  async newSession(name: string, cwd: string, program: string[]): Promise<TmuxSession> {
    const target = `=${name}:`;
    const socket = await this.run(
      ['new-session', '-d', '-P', '-F', '#{socket_path}', '-s', name, '-c', cwd.replaceAll('#', '##'), ...program],
      // Whatever the user's own tmux.conf says.
      ['set-option', '-t', target, 'destroy-unattached', 'off'],
      ['set-option', '-w', '-t', target, 'remain-on-exit', 'off'],
    );
    return this.session(name, socket);
  }

  /** Names the socket, so that the session is found from any other environment too. */
  session(name: string, socket: string): TmuxSession {
    return { command: [...this.command, '-S', socket], name };
  }
}

export function attachCommand({ command, name }: TmuxSession, verb = 'attach'): string[] {
  return [...command, verb, '-t', `=${name}`];
}
