import { DEEP, STAR } from '../../marks.ts';
import { GO_MODULES } from '../../paths/dependencies.ts';
import { withOnly } from '../prints.ts';
import { type Program, table } from '../program.ts';
import {
  ASKS_REGISTRY,
  FACTS,
  fixer,
  formatter,
  INSTALLS,
  INSTALLS_OUTSIDE,
  NETWORK,
  PUBLISHES,
  REPORT,
  RUNNER,
  runner,
  TASKS,
} from './kinds.ts';

const GO: Program = runner({
  hasWordOptions: true,
  options: { text: '-run -bench -skip -fuzz -list -tags -f', folder: '-C', write: '-o' },
  heldOptions: { executes: '-exec -toolexec -vettool' },
  heldWords: [/-ext(ld|ar)|-gccgoflags|^[\w.-]+\.\w+\/.*@/, 'executes'],
});

const CARGO = runner({
  options: { text: '-p --package --features -F -E --test --bin --example --bench' },
  heldOptions: { executes: '--config -Z' },
  heldWords: [/linker=|runner=/, 'executes'],
});

const COMPILER = runner({
  hasWordOptions: true,
  options: { write: '-o' },
  heldOptions: { inline: '-e --interactive' },
  heldWords: [/^-$|^\/dev\/(stdin|fd)|linker=/, 'inline'],
});

/** Go, Rust, C and their like. */
export const COMPILED = table({
  go: {
    options: { folder: '-C' },
    commands: table({
      'build test vet fmt generate fix': GO,
      run: { ...GO, operands: ['task', 'order'], heldWords: [/-ext(ld|ar)|-gccgoflags|@|^[\w-]+\.\w+\//, 'installs'] },
      list: {
        ...GO,
        heldOptions: { ...GO.heldOptions, network: '-u -versions' },
        confined: { heldOptions: GO.heldOptions },
        prints: withOnly('', (_call, { operands }) =>
          operands.join() === './...' ? [`./${DEEP}/${STAR}.go`] : undefined,
        ),
      },
      'version help': FACTS,
      doc: { ...REPORT, heldWords: [/^--?http/, 'network', 'harmless'] },
      env: {
        ...FACTS,
        hasWordOptions: true,
        heldOptions: { configures: '-w -u' },
        prints: withOnly('', ({ inquiry }, { operands }) =>
          operands.join() === 'GOMODCACHE' ? [`${inquiry.folders.home[0]}/${GO_MODULES}`] : undefined,
        ),
      },
      clean: { ...GO, heldOptions: { system: '-modcache -cache -i' }, confined: { heldOptions: { system: '-i' } } },
      mod: { commands: table({ 'verify graph why init edit': RUNNER, '*': INSTALLS }) },
      tool: { commands: table({ 'cover vet nm objdump': RUNNER }) },
      get: INSTALLS,
      install: INSTALLS_OUTSIDE,
    }),
  },
  'gofmt goimports gofumpt golines': fixer('-w', { options: { text: '-r' } }),
  'staticcheck golint revive errcheck gosec ineffassign mockgen stringer ginkgo': RUNNER,
  gotestsum: runner({
    heldOptions: { executes: '--raw-command --post-run-command' },
    heldWords: [/^--?(tool)?exec/, 'executes'],
  }),
  'golangci-lint': { commands: table({ 'run fmt linters version': RUNNER }) },
  'buf sqlc': { commands: table({ 'lint format build generate compile vet': RUNNER, push: PUBLISHES }) },

  cargo: {
    version: '-V',
    options: { flag: '-q -v --quiet --verbose --locked --offline --frozen', text: '--color' },
    commands: table({
      'build b check c test t bench clippy fmt doc d tree metadata expand fix llvm-cov tarpaulin machete': CARGO,
      'run r': { ...CARGO, operands: ['order'] },
      'nextest insta miri': { commands: table({ 'run list test': CARGO }) },
      clean: { ...CARGO, options: { ...CARGO.options, removeTree: '--target-dir' } },
      xtask: TASKS,
      'version pkgid locate-project verify-project': REPORT,
      'add remove update fetch vendor': INSTALLS,
      'install uninstall binstall': INSTALLS_OUTSIDE,
      'publish yank owner release': PUBLISHES,
      'login audit': NETWORK,
      'search info': ASKS_REGISTRY,
    }),
    rest: (call, { operands: [toolchain = '', ...args] }) =>
      /^\+(stable|beta|nightly)$/.test(toolchain)
        ? call.run(['cargo', ...args], call.state, call.input)
        : call.run([`cargo ${toolchain}`, ...args], call.state, call.input, { hold: 'unknown' }),
  },
  rustfmt: formatter('--check'),
  'rustc rustdoc gcc g++ cc c++ clang clang++ gfortran swiftc ghc nasm protoc': { ...COMPILER, version: '-V -v' },

  'clang-format': fixer('-i', { hasWordOptions: true }),
  'clang-tidy cppcheck cpplint gcov gcovr lcov': RUNNER,
  cmake: runner({
    hasWordOptions: true,
    options: { task: '--target -t', argument: '--build', text: '--config --preset' },
    when: { '--build': { operands: ['task'] } },
    heldOptions: { installs: '--install' },
    heldWords: [/^-E|_LAUNCHER|_COMMAND/, 'executes'],
  }),
  ctest: runner({
    hasWordOptions: true,
    options: { text: '-R -E -L' },
    heldOptions: { publishes: '-D -T -M --dashboard', executes: '--test-command --build-makeprogram' },
  }),
  meson: {
    commands: table({
      'setup compile test configure': runner({ heldOptions: { executes: '--wrapper' } }),
      install: INSTALLS,
    }),
  },
  'zig swift': {
    commands: table({
      'build test run fmt format version': runner({ operands: ['order'] }),
      'package fetch': INSTALLS,
    }),
  },
});
