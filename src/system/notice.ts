import { execa } from 'execa';
import { type Environment, without } from '../core/environment.ts';
import { LIMITS } from '../core/limits.ts';
import { findExecutable } from './executables.ts';

const DESKTOP_VARIABLES = /^(PATH|HOME|LANG|DISPLAY|WAYLAND_DISPLAY|XAUTHORITY|XDG_\w+|DBUS_\w+)$/;
const APPLE_SCRIPT = ['on run argv', 'display notification (item 2 of argv) with title (item 1 of argv)', 'end run'];

/** The program that shows desktop notices here, if there is one. */
export function findNotifier(env: Environment): string | undefined {
  return findExecutable(process.platform === 'darwin' ? 'osascript' : 'notify-send', env);
}

/** Does nothing where there is no desktop. */
export async function showNotice(title: string, body: string, env: Environment): Promise<void> {
  const program = findNotifier(env);
  if (!program) return;
  const args =
    process.platform === 'darwin'
      ? [...APPLE_SCRIPT.flatMap((line) => ['-e', line]), title, body]
      : ['--app-name=Legate', '--', title, withoutMarkup(body)];
  await execa(program, args, {
    cwd: '/',
    env: without(env, (name) => !DESKTOP_VARIABLES.test(name)),
    extendEnv: false,
    stdio: 'ignore',
    reject: false,
    timeout: LIMITS.noticeSeconds * 1000,
  });
}

/** notify-send reads backslash escapes in the body, and the desktop reads markup. */
function withoutMarkup(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
