import { wordsIn } from '../paths/names.ts';
import { wordsOf } from './task-names.ts';

// Left out on purpose: words for a program to run (command, shell, hook), a server (host, url, remote) or an install.
const PLAIN_WORDS = new Set(
  wordsIn(`
  abort abs absolute access activate active add affected after aggressive ahead alias all allow alphabetical also
  always ambiguous analyse analysis analyze analyzer and annotate annotation anonymous ansi any api app append apply
  arbitrary arch arg argument arguments arrow as assert assertion assertions asset assist assume ast async asyncio at
  attachment attr attribute attributes author auto autocorrect automatic available average backtrace bad bail band
  banner base baseline basic batch before behind bench benches benchmark bin binary bins blame blank block body bom
  bound boundary bracket branch break breaking brief browser buffer bug build builds builtin bundle by bytecode cache
  cached calibration call canonical capture case cases casing catch category cfg change changed changes char character
  check checker checks checkstyle child chromium chunk ci circular cjs class classpath clean clear cli close closing
  co cobertura code codeframe codegen collect collection color colored colour column combine comma comment comments
  commit common compact compare comparison compat compilation compile compiler complexity composite compress concise
  concurrency concurrent condition confcutdir confidence config configuration configure conflict conftest consistent
  console const constraint content context continue convention convert cop copy core correct count cov cover coverage
  covered cprofile cpu crate create css csv current custom cut cycle daemon data date db dead debug decimal
  declaration declare decorator deduplicate deep def default defect define definition delay delimiter demand deny dep
  dependencies dependency dependents depends deprecated deprecation deps depth description deselect destination detail
  detailed detect detection dev development diagnostic diff different dir direct directive directory dirs dirty
  disable disallow discover disk display dist distribution doc docstring doctest doctests document dom dot double down
  dry dts dummy dump duplicate duration dynamic each edge edit editable edition editorconfig effect element else embed
  emit emitted empty enable enabled encoding end ending enforce engine entry enum env environment eol equality equals
  erasable error es eslint esm evaluate event every exact example exception exclude execution exhaustive existing exit
  expand expect expected experimental explain explicit explore export expose expression ext extend extended extension
  external extra face fail failed failing failure fallback fallthrough false fast fatal feature ff field file filename
  filter final find firefox first fix fixable fixture flag flaky float fmt focus fold folder follow footer for forbid
  force fork forked format formatter formatting fragment frame framework fresh from frontmatter frozen full func
  function future fuzz gc generate generated generator generic git github gitignore glob global globals go goal going
  good graph graphql grep group guard handle handler hang hanging hard hash head headed header headless health heap
  help helper hidden hide high highlight hint histogram history hot html hypothesis id identifier idle if ignore
  ignored iife image immutable implementation implicit import importing in include inclusive incomplete incremental
  indent index indexed indicator infer inference inferred info information inherit inherited initialization inline
  inplace input insert insta instrument integration intent interface internal interop interval invalid invert ipynb is
  isolate isolated isolation issue item iteration iterator jar java javascript job js jsdom json jsx junit junitxml
  keep keyword kind known label lang language large last late latest layout lazy lcov lcovonly leading leak left
  legacy legal length less level lf lfnf lib library lifecycle limit line lines lint linter list literal live load
  loader local locale locals location lock locked lockfile log logfile logger logging logo long loop loose low lower
  machine magic main make mangle manifest many map maps mark markdown marker match max maximum md mem member memory
  merge message meta metadata metafile method metric micro migration min minify minimal minimum missing mixed mock
  mode model modified module msg multi mutation name namespace naming native nb negative nested never new newline next
  nf no nocapture node noise non none noqa normalization not note notice nul null nullable num number numeric
  numprocesses object obsolete of off offense offenses offline old omit omitted on once only open operator opt
  optimise optimization optimize option optional or order ordering original orphan other out outdir outfile output
  over overflow overlay override overwrite package padding page pair parallel parallelism param parameter parameters
  parens parent parentheses parenthesize parsable parse parseable parser partial pass passed path pattern pedantic
  pending per percent perf performance persistent phase pick pkg place placeholder plain plan platform plugin policy
  poll pool porcelain port position pragma pre precision prefer prefix preserve preset pretty preview primary print
  priority private probe problem process processing processor prod production profile profiler profiles profiling
  progress project projects promise prop propagate properties property prose prototype provider public pure py pyargs
  pyi python query quick quiet quote quoted race random randomize randomly range ratio raw rc react read readable real
  reason rebuild recent recreate recurse recursive redefinition reduce redundant reexport ref reference referenced
  refs regex rejection related relative release reload removal render renormalize repeat replace replacement replay
  report reporter require required rerun resolution resolve resource respect restore result retries retry return reuse
  rev reverse review revision rewrite rewriting right risky root round row rss rule run runtime rust safe same sample
  sanitize sarif sass save scenario schedule schema scope score screenshot scss sdist search second section seed
  select selected selection selector self semantic semi semicolon sensitivity sep separator sequence sequential serial
  serve server set setting setup severity shadow shaking shard share shared short show showlocals shrink shuffle side
  sign signature signoff silent simple since single site size skip skipped skipping slow slowest small smoke snapshot
  snippet soft solution sort sorted source sourcemap space spacing spec special specifier speed split splitting src
  stable stack stacklevel stacktrace stage staged stale standalone standard start stat state statement static
  statistics status stderr stdin stdout step stepwise stop story strategy stream strict string strip structure stub
  style sub subprocess subset success suffix suggest suite summary super support supported suppress sw switch symbol
  symlink symlinks syntax synthetic sys tab table tag tail tailwind tap target task tb teamcity teardown tee temp
  template term terminal terse test testdox testing tests text theme this thread threaded threshold tidy time timed
  timeout timer times timestamp timing tip title to todo tolerance too tool top total trace traceback track tracking
  trailing transfer transform transformer transitive transpile tree trial trim true truncate truncation try ts
  tsconfig tty tuple twice type typecheck typed typing typings ui umd un unbuffered unchecked uncommitted uncovered
  undefined under underscore unfixable unhandled unicode uninitialized union unique unit unix unknown unmatched
  unnecessary unneeded unreachable unresolved unsafe unstable until untracked untyped unused update upper usage use
  used usefixtures user utf valid validate value var variable variant vcs verbatim verbose verbosity verify version
  vet video view viewport violation visible void wait warmup warn warning warnings watch watchman weak web webkit
  wheel where whitespace wide width wildcard window with without word work worker workflow working workspace wrap
  write wrong xdist xfail xml xunit yaml year yield zero`),
);
const LONGEST_NAME = 64;

/** Whether a long option that the tables do not list is made only of words that select, tune or report. */
export function isPlainOption(option: string): boolean {
  const [name = ''] = option.split('=');
  const words = wordsOf(name.replace(/\d+/g, ' '));
  return name.length <= LONGEST_NAME && words.every(isCompound);
}

/** Words are often run together, as in `maxfail` and `showlocals`. */
function isCompound(text: string): boolean {
  const ends = new Set([0]);
  for (const start of ends) {
    for (let end = start + 1; end <= text.length; end++) {
      const word = text.slice(start, end);
      // Two letters are part of too many other words: `in` and `it` would spell `init`.
      const isLongEnough = word.length > 2 || word === text || /^(no|db|rc)$/.test(word);
      if (isLongEnough && [word, word.replace(/s$/, ''), word.replace(/es$/, '')].some((form) => PLAIN_WORDS.has(form)))
        ends.add(end);
    }
  }
  return ends.has(text.length);
}
