import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Environment } from '../core/environment.ts';
import { isCredential, wordsIn } from '../policy/paths/names.ts';
import { namesIn } from '../system/folders.ts';
import type { GitFolders } from './git-paths.ts';
import { SETTINGS_FILES } from './settings-files.ts';

/** Logins and personal data under the home folder, beside what the policy knows by its name. */
const IN_HOME = [
  ...wordsIn(`
  .legate .legate-work .claude .codex .gemini .copilot .cursor .qwen .factory .continue .cline .amazonq .kiro .aider.conf.yml
  .config/claude .config/opencode .local/share/opencode .local/state/opencode .config/github-copilot .config/goose
  .config/hub .config/glab-cli .config/git/credentials .config/containers .config/helm .config/doctl .config/hcloud
  .config/op .config/1Password .config/Bitwarden .config/sops .config/age .config/rclone .config/configstore
  .config/netlify .config/stripe .config/.wrangler .config/NuGet .config/composer/auth.json .config/pypoetry/auth.toml
  .cargo/credentials .cargo/credentials.toml .gem/credentials .local/share/gem/credentials .m2/settings.xml
  .m2/settings-security.xml .bundle/config .composer/auth.json .hex/hex.config .nuget/NuGet .cache/huggingface/token
  .cache/huggingface/stored_tokens .local/share/uv/credentials .terraform.d/credentials.tfrc.json .pulumi/credentials.json
  .fly/config.yml .wrangler .vercel .local/share/com.vercel.cli .supabase .doppler .railway .gsutil .mc .minikube .1password
  .local/share/keyrings .local/share/kwalletd .local/share/python_keyring .pki .Xauthority .psql_history .mysql_history
  .python_history .node_repl_history .zhistory .zsh_sessions .local/share/fish/fish_history .local/share/atuin
  .mozilla .thunderbird .config/google-chrome .config/chromium .config/BraveSoftware .config/microsoft-edge .config/Code
  .config/Cursor .config/Slack Library/Keychains Library/Cookies Library/Safari Library/Mail Library/Messages`),
  ...['Google', 'Firefox', 'BraveSoftware', 'Code', 'Cursor', 'Claude', 'Slack'].map(
    (name) => `Library/Application Support/${name}`,
  ),
];

/** The policy holds these as a whole, but builds load packages from them. Their logins are listed above. */
const HOLDS_PACKAGES = ['.m2', '.gem'];

/** Variables that move a login somewhere else. */
const LOGIN_VARIABLES = wordsIn(`
  CLAUDE_CONFIG_DIR CODEX_HOME COPILOT_HOME OPENCODE_CONFIG OPENCODE_CONFIG_DIR GEMINI_CLI_SYSTEM_SETTINGS_PATH
  GH_CONFIG_DIR GNUPGHOME DOCKER_CONFIG KUBECONFIG NETRC PGPASSFILE AWS_SHARED_CREDENTIALS_FILE AWS_CONFIG_FILE
  AWS_WEB_IDENTITY_TOKEN_FILE GOOGLE_APPLICATION_CREDENTIALS CLOUDSDK_CONFIG AZURE_CONFIG_DIR CLAUDE_CODE_CLIENT_KEY`);

/** Variables that move a folder of the home, and what they stand for. */
const MOVED = {
  XDG_CONFIG_HOME: '.config/',
  XDG_DATA_HOME: '.local/share/',
  XDG_STATE_HOME: '.local/state/',
  CARGO_HOME: '.cargo/',
};

const ON_SYSTEM = ['/etc/shadow', '/etc/gshadow', '/etc/ssl/private', '/run/secrets', '/var/run/secrets'];

/** The credentials and logins that exist now, which no command may read. */
export function credentialPaths(userHome: string, env: Environment): string[] {
  const named = ['', '.config/']
    .flatMap((folder) => namesIn(join(userHome, folder)).map((name) => folder + name))
    .filter((path) => isCredential(path) || path.startsWith('.claude.json'))
    .filter((path) => !HOLDS_PACKAGES.includes(path) && !SETTINGS_FILES.includes(path));
  const paths = [
    ...[...IN_HOME, ...named].flatMap((path) => placesOf(path, userHome, env)),
    ...LOGIN_VARIABLES.flatMap((name) => env[name]?.split(':') ?? []),
    ...(env.GEMINI_CLI_HOME ? [join(env.GEMINI_CLI_HOME, '.gemini')] : []),
    ...namesIn('/etc/ssh').flatMap((name) => (name.endsWith('_key') ? `/etc/ssh/${name}` : [])),
    ...ON_SYSTEM,
  ];
  return [...new Set(paths)].filter((path) => isAbsolute(path) && !path.startsWith('/dev/') && existsSync(path));
}

/** The files that commands see without the keys in them. */
export function settingsFilesOf({
  userHome,
  env,
  workspace,
  git,
}: {
  userHome: string;
  env: Environment;
  workspace: string;
  git?: GitFolders;
}): string[] {
  const projects = new Set([workspace, ...(git ? [git.checkout, dirname(git.common)] : [])]);
  return [
    ...SETTINGS_FILES.flatMap((path) => placesOf(path, userHome, env)),
    ...[...projects].map((folder) => join(folder, '.claude', 'settings.local.json')),
    ...(git ? [join(git.common, 'config')] : []),
  ];
}

/** A path from the home folder, and where a variable has moved it. */
function placesOf(path: string, userHome: string, env: Environment): string[] {
  const moved = Object.entries(MOVED).flatMap(([name, folder]) =>
    env[name] && path.startsWith(folder) ? join(env[name], path.slice(folder.length)) : [],
  );
  return [join(userHome, path), ...moved];
}
