import { foldCase } from '../fold-case.ts';
import { fillMarks, isLiteral, NUMBER } from '../marks.ts';
import { fitsName } from './disk.ts';

export function wordsIn(text: string): string[] {
  return text.split(/\s+/).filter(Boolean);
}

const CREDENTIAL_NAMES = wordsIn(`
  .env .env.local .env.production .env.development .envrc .dev.vars .flaskenv .npmrc .yarnrc.yml .pypirc .netrc _netrc
  .pgpass .my.cnf .htpasswd .git-credentials .vault-token .vault_pass .s3cfg .boto .dockercfg .terraformrc .ssh .aws
  .azure .gnupg .kube .docker .gcloud .password-store .secrets .bash_history .zsh_history .claude.json id_rsa id_dsa
  id_ecdsa id_ed25519 kubeconfig credentials credentials.json secrets secrets.json secrets.yml secrets.yaml auth.json
  token.json master.key terraform.tfstate .sentryclirc .m2 .gem .oci .authinfo .msmtprc .databrickscfg
  .kaggle .huggingface keystore.properties key.properties signing.properties local.properties local.settings.json
  pip.conf rclone.conf nuget.config auth.toml cookies.txt htpasswd vault.yml vault.yaml`);
const CREDENTIAL_SHAPES = [
  /^\.env(rc)?[._-]|\.env$/,
  /\.(pem|key|p8|p12|pfx|ppk|jks|keystore|kdbx|gpg|ovpn|tfstate|tfstate\.backup|tfvars|tfvars\.json|secret|token|kubeconfig|keytab|pkcs12|publishsettings|keychain|keychain-db)$/,
  /^(id|ssh_host)_(rsa|dsa|ecdsa|ed25519)|_(rsa|ecdsa|ed25519|key)$|^id_[a-z_-]+$/,
  /(^|[._-])(secrets?|credentials?|creds|passwords?|api[_-]?keys?|private[_-]?key|deploy[_-]?key)(\.[\w.]{1,24})?$/,
  /(^|[._-])(secrets?|credentials?|creds|passw(or)?ds?|(access|o?auth|api|refresh)[_-]?tokens?|kubeconfig)[._-].{0,80}\b(json|ya?ml|toml|ini|txt|conf|cfg|properties|csv)$/,
  /(service[_-]?account|client_secret|adminsdk).{0,80}\.json$|(^|[._-])token(\.txt)?$|[_-]key\.json$/,
];
const SETTINGS_IN_CODE = /^(wp-config\.php|local_settings\.py|\w+\.secret\.exs)$/;
const COPY_ENDING = /(\.(bak|backup|old|orig|save|copy|tmp|gz|bz2|xz|b64|\d{1,8})|~){1,4}$/;
const TEMPLATE = /[._-](example|sample|template|dist|tmpl|schema)(\.\w+)?$|^(example|sample)\.env$/;
const SOURCE =
  /\.([cm]?[jt]sx?|pyi?|go|rs|java|kt|scala|rb|php|cs|swift|c|cc|cpp|h|hpp|exs?|vue|svelte|md|mdx|rst|html|s?css)$/;

const GUARDED_NAMES = wordsIn(`
  .git .gitconfig .gitmodules .hg .svn .jj .husky .githooks .pre-commit-config.yaml .pre-commit-config.yml
  lefthook.yml .lefthook .yarnrc .qwen .factory .goose .goosehints .augment .junie .trae .kilocode .crush
  .claude .codex .gemini .cursor .opencode .copilot .windsurf .continue .cline .roo .kiro .amazonq .agents .legate
  .vscode .idea .zed .devcontainer .mcp.json .cursorrules .windsurfrules .clinerules .aider.conf.yml
  opencode.json opencode.jsonc claude.md claude.local.md agents.md agents.override.md gemini.md
  .travis.yml .drone.yml .buildkite .woodpecker .gitea .forgejo jenkinsfile azure-pipelines.yml bitbucket-pipelines.yml
  .gitlab-ci.yml .circleci .bashrc .bash_profile .profile .zshrc .zshenv .zprofile .ripgreprc`);
const GUARDED_PATHS =
  /(^|\/)(\.github(\/?$|\/(workflows|actions|hooks|agents|instructions|copilot|mcp))|\.cargo(\/?$|\/config)|\.?lefthook(-local)?\.(ya?ml|toml|json)$|\.config\/(git|opencode))/;

const OUTPUT_FOLDERS = new Set(
  wordsIn(`
  dist build _build out target obj coverage htmlcov node_modules __pycache__ tmp temp .tmp .cache .next .nuxt .output
  .turbo .vite .svelte-kit .parcel-cache .angular .nyc_output .pytest_cache .mypy_cache .ruff_cache .hypothesis .tox
  .nox .eggs .gradle .build .dart_tool _site storybook-static test-results playwright-report cmake-build-debug`),
);
const OUTPUT_FILE =
  /(\.(py[co]|o|a|so|class|log|tmp|bak|orig|rej|swp|out|prof|map|tsbuildinfo|egg-info|coverage|eslintcache|ds_store)|~)$/;

/** The hidden files and folders of ordinary projects, beside the guarded ones and build output. */
const ORDINARY_TOOLS = wordsIn(`
  air babel bandit biome browserslist bumpversion c8 changeset clang clippy cmake codecov codespell commit commitlint
  coverage credo cspell dependency-cruiser docusaurus ds_store editorconfig eslint flake8 formatter git gitattributes
  github gitkeep gitlab go-version golangci goreleaser hadolint htaccess isort java-version jshint keep lint-staged
  lintstaged madge mailmap markdownlint mise mocha mockery mvn mypy node-version nojekyll nvmrc nyc oxlint php-cs pnp
  postcss prettier pydocstyle pylint pytest pytest_cache python-version readthedocs releaserc renovate rspec rubocop
  ruby-version ruff rustfmt scalafmt scratch sdkmanrc shellcheck size-limit standard storybook style stylelint swc
  swift swiftformat swiftlint temp test tmp tool-versions typos vale venv vitepress vuepress well-known yamllint yarn`);
const ORDINARY_HIDDEN = new RegExp(`^\\.(${ORDINARY_TOOLS.join('|')})(rc|cache)?(?![a-z])|ignore$`);

/** Whether a path or pattern names a credential, or lies in a folder of them. */
export function isCredential(path: string): boolean {
  const segments = foldCase(path).replace(COPY_ENDING, '').split('/');
  const name = segments.at(-1) ?? '';
  if (/(^|\/)\.git\/(modules\/.+\/)?config$|(^|\/)\.config\/(gh|gcloud)(\/|$)|^\/proc\/.*environ$/.test(foldCase(path)))
    return true;
  if (SETTINGS_IN_CODE.test(name)) return true;
  const isHarmless = SOURCE.test(name) || TEMPLATE.test(name);
  return segments.some((segment, index) => {
    const isName = index === segments.length - 1;
    if (isHarmless && (isName ? !/^\.env\./.test(name) || TEMPLATE.test(name) : !segment.startsWith('.'))) return false;
    if (aimsAt(segment, CREDENTIAL_NAMES)) return true;
    return isName && CREDENTIAL_SHAPES.some((shape) => shape.test(fillMarks(segment, '')));
  });
}

/** Whether a change to this path could change what git, an agent, an editor or CI runs. */
export function isGuarded(path: string): boolean {
  const lower = foldCase(path);
  // An agent's plugin keeps its manifest, which can name hooks, in a folder such as `.claude-plugin`.
  const names = lower.split('/').map((name) => name.replace(/^(\.\w+)-plugin$/, '$1'));
  return GUARDED_PATHS.test(lower) || names.some((name) => aimsAt(name, GUARDED_NAMES));
}

/**
 * Tools keep their logins and hooks under hidden names, and no list of those is complete.
 * So a hidden name is suspect unless it is known.
 */
export function isStrangelyHidden(path: string): boolean {
  const lower = path.toLowerCase();
  if (isOutput(lower) || TEMPLATE.test(lower)) return false;
  const isStrange = (name: string) => /^\.\w/.test(name) && !ORDINARY_HIDDEN.test(name) && !isGuarded(name);
  return lower.split('/').some(isStrange);
}

/** Whether reading all under this path reaches git's config, where a remote's address can hold a token. */
export function holdsGitConfig(path: string): boolean {
  const [, rest] = /(?:^|\/)\.git(?:\/|$)(.*)/s.exec(foldCase(path)) ?? [];
  return rest !== undefined && (/^(modules(\/|$)|config|$)/i.test(rest) || !isLiteral(rest.split('/')[0] ?? ''));
}

export function isSource(path: string): boolean {
  return SOURCE.test(path);
}

/** Whether a path is build output or scratch, which can be made again. */
export function isOutput(path: string): boolean {
  const segments = path.toLowerCase().split('/');
  const first = segments.findIndex((segment) => OUTPUT_FOLDERS.has(segment));
  if (first === -1) return OUTPUT_FILE.test(segments.at(-1) ?? '');
  // `src/build` is more likely source than output.
  return /^[._]|^node_modules$/.test(segments[first] ?? '') || !segments.slice(0, first).includes('src');
}

export function looksLikeFile(path: string): boolean {
  return SOURCE.test(path) || /\.(txt|json|ya?ml|toml|csv|xml|png|svg|sh|patch|diff)$/.test(path);
}

/** A pattern as broad as `*` or `*.json` aims at no name; what it matches on disk is judged instead. */
function aimsAt(segment: string, names: string[]): boolean {
  if (isLiteral(segment)) return names.includes(segment);
  const pattern = segment.replaceAll(NUMBER, '0');
  const stem = fillMarks(pattern.replace(/\.(json|ya?ml|md|toml|jsonc)$/, ''), '');
  return (pattern.startsWith('.') || stem.length >= 2) && names.some((name) => fitsName(pattern, name));
}
