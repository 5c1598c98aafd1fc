import { foldCase } from '../fold-case.ts';
import { type Inquiry, quote } from '../inquiry.ts';
import { isLiteral } from '../marks.ts';
import { type KnownFolders, relativeTo, relativeToAnyCase } from '../paths/known-folders.ts';
import { isGuarded, isStrangelyHidden } from '../paths/names.ts';

const TEMPORARY = ['/tmp', '/private/tmp'];
const OWN_DEVICES = /^\/dev\/(tty|shm|fd)(\/|$)/;
const GIT_SETTINGS = /(^|\/)\.git\/(modules\/.+\/)?(config|hooks)(\/|$)/;
/** The sandbox guards these even before they exist. */
const AGENT_SETTINGS = /^(\.(claude|codex|gemini|opencode|github|mcp\.json)|opencode\.jsonc?)(\/|$)/;
/** The system's programs, headers and libraries, less the settings and data that lie among them. */
const SYSTEM_FILES =
  /^\/(usr\/(local\/)?(include|lib|share|go)|opt\/homebrew\/(include|lib|share|Cellar)|nix\/store|Applications|Library\/Developer)(\/|$)/;

/** Whether a path lies in the sandbox's own `/tmp`, where nothing is anyone's work. */
export function isScratch({ workspace, home }: KnownFolders, path: string): boolean {
  const isKept = (folder: string) => (relativeTo([folder], path) ?? relativeTo([path], folder)) !== undefined;
  if ([...workspace, ...home].some(isKept)) return false;
  return relativeTo(TEMPORARY, path) !== undefined || OWN_DEVICES.test(path);
}

/** Whether the sandbox hides a credential at this path: those of tools and agents lie in the home's hidden folders. */
export function isHiddenCredential({ home, workspace, readable, writable }: KnownFolders, path: string): boolean {
  const isOpened = relativeTo([...workspace, ...readable, ...writable], path) !== undefined;
  return !isOpened && /^(\.|Library\/)/.test(relativeTo(home, path) ?? '');
}

/** Holds a change that the sandbox would refuse, and tells whether it did. */
export function holdIfWalledOff(inquiry: Inquiry, word: string, path: string): boolean {
  const { workspace, writable } = inquiry.folders;
  const relative = relativeTo(workspace, path);
  if (relative === undefined) {
    if (relativeTo(writable, path) !== undefined) return false;
    inquiry.leave(`${quote(word)} is outside the folders that a command may change.`, word);
    return true;
  }
  if (!isReadOnly(inquiry, relative)) return false;
  inquiry.leave(`${quote(word)} controls git, an agent or its hooks.`, word, { lifted: 'exact' });
  return true;
}

function isReadOnly({ disk, folders }: Inquiry, relative: string): boolean {
  const folded = foldCase(relative);
  if (/(^|\/)\.git(\/|$)/.test(folded)) return GIT_SETTINGS.test(folded);
  const names = relative.split('/');
  const end = names.findIndex((name) => isLiteral(name) && isGuarded(name));
  const guarded = `${folders.root}/${names.slice(0, end + 1).join('/')}`;
  if (end === -1 || folders.writable.includes(guarded)) return false;
  return AGENT_SETTINGS.test(folded) || disk.stat(guarded) !== undefined;
}

/**
 * Whether a read or edit tool may use this path outside the workspace, in confined work. No sandbox hides anything
 * from such a tool, so it stays away from wherever logins or the system's state may lie.
 */
export function isOpenToTool({ home, readable, writable }: KnownFolders, path: string, changes: boolean): boolean {
  if (home.some((folder) => relativeToAnyCase([path], folder) !== undefined)) return false;
  const isPlain = (relative: string | undefined) =>
    relative !== undefined && !/^(\.|(library|appdata|snap)(\/|$))/i.test(relative) && !isStrangelyHidden(relative);
  if (isPlain(relativeTo(writable, path))) return true;
  if (changes || !isLiteral(path)) return false;
  return isPlain(relativeTo(readable, path)) || isPlain(relativeTo(home, path)) || SYSTEM_FILES.test(path);
}
