import type { Environment } from '../../core/environment.ts';
import type { PilotSpec } from '../../core/terminal.ts';
import { foregroundCommandOf } from '../../system/foreground.ts';
import { Tmux } from '../../system/tmux.ts';

/** A pane at one moment. */
export interface Screen {
  /** The visible rows. */
  lines: string[];
  cursorRow: number;
  /** How many rows have scrolled off the top. */
  scrolled: number;
  /** The name of the program in the foreground. */
  program: string;
  isDead: boolean;
  /** Someone is scrolling or choosing, and keys would go to tmux itself. */
  isInMode: boolean;
  /** Keys would go to every pane of the window. */
  isSynchronized: boolean;
  /** The foreground program's arguments, where it is a shell that runs on this machine. */
  commandLine?: string[];
}

export const SHELL = /^-?((ba|da|a|z|k|mk|c|tc|fi|xon|elvi|pw)?sh|nu|powershell|busybox)(\.exe)?$/;
export const SESSION_KEY = '#{socket_path} #{pid} #{session_id} #{session_created}';
const FIELDS = '#{cursor_y} #{history_size} #{pane_dead} #{pane_in_mode} #{pane_synchronized} #{pane_pid} #{pid}';

/** The one pane that a pilot watches. It can read and type, and nothing else. */
export class Pane {
  private readonly tmux: Tmux;
  private readonly target: string[];

  constructor(
    private readonly spec: Pick<PilotSpec, 'tmux' | 'paneId' | 'sessionKey'>,
    env: Environment,
  ) {
    this.tmux = new Tmux(spec.tmux.command, env);
    this.target = ['-t', spec.paneId];
  }

  /** Undefined if a new server has taken the socket: its pane of this id is another one. */
  async look(): Promise<Screen | undefined> {
    const output = await this.tmux.run(
      ...[SESSION_KEY, FIELDS, '#{pane_current_command}'].map((format) => ['display', '-p', ...this.target, format]),
      ['capture-pane', '-p', ...this.target],
    );
    const [key = '', fields = '', program = '', ...lines] = output.split('\n');
    if (serverOf(key) !== serverOf(this.spec.sessionKey)) return undefined;
    const [cursorRow = 0, scrolled = 0, dead, inMode, synchronized, pid = 0, server = 0] = fields
      .split(' ')
      .map(Number);
    return {
      lines,
      cursorRow,
      scrolled,
      program,
      isDead: dead === 1,
      isInMode: inMode !== 0,
      isSynchronized: synchronized === 1,
      commandLine: SHELL.test(program) ? await foregroundCommandOf(pid, server) : undefined,
    };
  }

  async snapshot(historyLines: number): Promise<string> {
    const text = await this.tmux.run(['capture-pane', '-p', '-J', '-S', String(-historyLines), ...this.target]);
    return text.replace(/ +$/gm, '').trim();
  }

  async type(text: string): Promise<void> {
    await this.tmux.run(['send-keys', ...this.target, '-l', '--', text]);
  }

  async pressEnter(): Promise<void> {
    await this.tmux.run(['send-keys', ...this.target, 'Enter']);
  }
}

export function serverOf(sessionKey: string): string {
  return sessionKey.split(' ').slice(0, -2).join(' ');
}
