import { type Inquiry, quote } from '../inquiry.ts';
import { isNumeric, NUMBER, NUMBER_OR_NOTHING, UNKNOWN } from '../marks.ts';
import { touchWords } from '../paths/arguments.ts';
import { wordsIn } from '../paths/names.ts';
import { type InSandbox, WHY } from '../reasons.ts';
import type { State } from './state.ts';

const oneOf = (patterns: string) => new RegExp(`^(${wordsIn(patterns).join('|')})$`);

/** Setting one of these changes which code runs, or where data goes. */
const STEERING = oneOf(`
  PATH path cdpath fpath CDPATH IFS HOME PWD OLDPWD ENV SHELL SHELLOPTS BASH.* ZDOTDIR PS[0-4] PROMPT.* GLOBIGNORE
  EXECIGNORE POSIXLY_CORRECT RANDOM SECONDS OPTIND HIST.* TMPDIR LD_.* DYLD_.* GIT_.* SSH_.* SUDO_.* XDG_.* .*PAGER
  .*EDITOR VISUAL BROWSER LESS.* .*_OPTIONS .*_OPTS .*OPTS .*_PROXY .*_proxy .*_CONFIG.* .*_config_.* .*_HOME .*_WRAPPER
  .*_RUNNER .*_LINKER .*_COMMAND .*_INDEX.* .*REGISTRY.* NODE_TLS.* NODE_EXTRA.* PYTHON(STARTUP|HOME|INSPECT|BREAKPOINT)
  PERL.* RUBY(OPT|LIB) GO(FLAGS|PROXY|ROOT|ENV|TOOLCHAIN) RUSTC RUSTDOC MAKE.* CC CXX AR LD PIP_.* UV_.* YARN_.* AWS_.*
  KUBE.* DOCKER_.* HUSKY SKIP DIRSTACK argv NULLCMD READNULLCMD (CGO_)?(C|CXX|CPP|LD|RUST|RUSTDOC)FLAGS PYTHONUSERBASE
  PYTHONWARNINGS GOPATH GOMODCACHE GOBIN VIRTUAL_ENV CONDA_.* MISE_(YES|ENV|TRUSTED_.*) COREPACK_INTEGRITY_KEYS`);

/** The same in zsh, whose tables of commands, functions and options are variables. */
const ZSH_STEERING = oneOf(`
  manpath mailpath module_path MODULE_PATH FPATH fignore psvar watch prompt histchars dirstack nameddirs commands options
  mapfile (dis_)?(functions|[gs]?aliases) ARGV0 STTY TMPPREFIX TMPSUFFIX USERNAME E?[UG]ID KEYBOARD_HACK`);
/** zsh evaluates what is assigned to these as arithmetic, which can run code. */
const ZSH_INTEGER = oneOf(`
  COLUMNS LINES SHLVL SAVEHIST FUNCNEST ERRNO LINENO KEYTIMEOUT LISTMAX MAILCHECK LOGCHECK TRY_BLOCK_.* ZLE_RPROMPT_INDENT`);
/** The shell sets these anew: `_` after each command, and zsh the others at each `=~`. */
const OVERWRITTEN = oneOf('_ MATCH MBEGIN MEND match mbegin mend');

/** These may take any value that leads nowhere outside the workspace. */
const HARMLESS = oneOf(`
  CI DEBUG TZ LANG LANGUAGE LC_[A-Z]+ TERM COLUMNS LINES PORT NODE_ENV NODE_DEBUG NODE_PATH BABEL_ENV PYTHONPATH MYPYPATH
  PYTHONIOENCODING PYTHONWARNINGS DJANGO_SETTINGS_MODULE FLASK_APP MPLBACKEND QT_QPA_PLATFORM COVERAGE_FILE RUST_LOG
  RUST_BACKTRACE CARGO_TARGET_DIR CARGO_TERM_COLOR GOOS GOARCH GO111MODULE GOCACHE GODEBUG GOWORK .*LOG_LEVEL
  RUST_TEST_THREADS PYTHONHASHSEED HYPOTHESIS_PROFILE TOXENV SPRING_PROFILES_ACTIVE TS_NODE_PROJECT CLASSPATH`);
const HARMLESS_VALUE = /^(true|false|yes|no|on|off|always|never|test|testing|dev|development|local|ci|debug|info|)$/i;
// Python imports the module of a warning's class, so only those of well-known libraries pass.
const WARNING_MODULE = String.raw`(pytest|django|numpy|pandas|scipy|sklearn|matplotlib|sqlalchemy|pydantic|sphinx|urllib3)(\.[a-z]\w*)*`;
const WARNING_FILTER = String.raw`\w*(:[^:,]*(:((${WARNING_MODULE}\.)?\w+)?(:[^,]*)?)?)?`;
const HARMLESS_SETTING = oneOf(String.raw`
  PYTHONWARNINGS=${WARNING_FILTER}(,${WARNING_FILTER})*
  (GIT_)?PAGER=(cat)? GIT_EDITOR=true GIT_TERMINAL_PROMPT=0 GIT_OPTIONAL_LOCKS=0
  NODE_OPTIONS=(--(max[-_]old[-_]space[-_]size=\d+|experimental-vm-modules|no-warnings|enable-source-maps|trace-[a-z]+)\s?)+
  RUST(DOC)?FLAGS=(-[DAW]\s?[a-z_:]+\s?)+ GOFLAGS=(-(mod|count|tags)=\w+\s?)+ CC=(gcc|clang) CXX=(g|clang)\+\+
  (C|CXX|CPP|LD)FLAGS=(-(O\w|g\d?|W[a-z-]+|std=[\w+]+|[Dl]\w+(=\w+)?|[IL]\w+|fsanitize=[a-z,]+|fPIC|pthread|pedantic)(\s|$))+`);

/** Reading one of these reveals no secret. */
const PUBLIC = oneOf(String.raw`
  PATH USER LOGNAME SHELL HOSTNAME OSTYPE TMPDIR OLDPWD VIRTUAL_ENV CONDA_DEFAULT_ENV CONDA_PREFIX JAVA_HOME GOPATH GOROOT
  CARGO_HOME EDITOR BASH_VERSION [\d@*_-]`);
const NUMERIC = oneOf('[?$#] RANDOM SECONDS LINENO UID EUID PPID');

export function readVariable(inquiry: Inquiry, state: State, name: string): string {
  if (name.startsWith('LEGATE_')) inquiry.deny(`${quote(`$${name}`)} ${WHY.legate}.`);
  const value = OVERWRITTEN.test(name) ? UNKNOWN : state.variables.get(name);
  if (value !== undefined) return value;
  if (name === 'HOME') return inquiry.folders.home[0] ?? UNKNOWN;
  if (name === 'PWD') return onlyCwd(state);
  if (name === '!' || name === 'PIPESTATUS') return NUMBER_OR_NOTHING;
  if (NUMERIC.test(name)) return NUMBER;
  if (name === 'TMPDIR' && inquiry.sandbox) return '/tmp';
  if (!PUBLIC.test(name) && !HARMLESS.test(name)) {
    inquiry.ask(`${quote(`$${name}`)} comes from the environment and may be a secret; write the value out.`, {
      inSandbox: 'harmless',
    });
  }
  return UNKNOWN;
}

export function onlyCwd({ cwds: [cwd, other] }: State): string {
  return cwd !== undefined && other === undefined ? cwd : UNKNOWN;
}

export function isSteering(name: string, value: string): boolean {
  return STEERING.test(name) && !isHarmlessSetting(name, value);
}

function isHarmlessSetting(name: string, value: string): boolean {
  return value.length < 200 && HARMLESS_SETTING.test(`${name}=${value}`);
}

/** Judges the setting of a variable. One that is not exported here may be exported already. */
export function checkAssignment(inquiry: Inquiry, state: State, name: string, value: string, isExported: boolean) {
  const hold = (inSandbox: InSandbox = 'unseen') =>
    inquiry.ask(`Setting ${quote(name)} can change what a program does; run the command without it.`, { inSandbox });
  if (name.startsWith('LEGATE_')) inquiry.deny(`Setting ${quote(name)} ${WHY.legate}.`);
  else if (!/^[a-z_]\w{0,127}$/i.test(name)) hold();
  else if (isSteering(name, value) || ZSH_STEERING.test(name)) hold();
  else if (ZSH_INTEGER.test(name) && value !== '' && !isNumeric(value)) hold();
  else if (isHarmlessSetting(name, value)) return;
  else if (HARMLESS.test(name)) touchWords(inquiry, state.cwds, value, 'use');
  else if (isExported && !isNumeric(value) && !HARMLESS_VALUE.test(value)) {
    touchWords(inquiry, state.cwds, value, 'list');
    hold('harmless');
  }
}
