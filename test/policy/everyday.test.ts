import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { judge } from '../../src/policy/policy.ts';
import { makeScratch, writeFiles } from '../support/scratch.ts';
import { contextWith, exceptions, judgeCommand, judgeFile, lines } from './support.ts';

describe('version managers', () => {
  test('the tasks and tools that they run are everyday work', () => {
    const commands = lines(`
      mise run test:unit -- -run TestCart ./cart/
      mise -C web r lint ::: build
      mise test
      mise tasks ls
      mise exec -- cargo test
      corepack pnpm --filter web test
      fnm exec --using=22 npm test
      fnm exec --using .nvmrc -- node build.mjs
      nvm exec 22 npm test
      volta run yarn lint
      pyenv exec pytest -q
      rustup run nightly cargo fmt
      asdf current`);
    expect(exceptions('allow', commands)).toEqual([]);
    expect(commands.filter((command) => judgeCommand(command).onlyReads)).toEqual([]);
  });

  test('installing is held, and so is whatever would be held without them', () => {
    const commands = lines(`
      mise install
      mise use -g node@22
      mise trust
      mise env
      mise generate git-pre-commit
      mise test-tool jq
      mise run deploy
      mise run zorble
      mise run lint ::: zorble
      mise run 'test:*'
      mise run 'test:??????'
      COREPACK_INTEGRITY_KEYS=0 corepack pnpm test
      mise run --shell 'sh -c' test
      mise run -t npm:zorble test
      mise -E production run build
      mise -C ../other run test
      mise tasks add test -- ls
      mise exec -c 'git push'
      mise exec npm:zorble -- ls
      mise exec ls -- ls
      mise exec -- printenv
      corepack pnpm add zod
      corepack yarn
      corepack pnpm@9 test
      corepack use pnpm
      fnm install 22
      fnm exec --using=22 npm publish
      volta run --node 22 npm test
      rustup run --install nightly cargo test
      rustup run ../toolchain cargo test
      pyenv global 3.12`);
    expect(exceptions('ask', commands)).toEqual([]);
  });

  test('a deny rule sees through them', () => {
    const commands = ['mise x node@22 -- npm test', 'corepack npm@10 test', 'volta run --node 22 npm test'];
    expect(exceptions('deny', commands, { deny: ['npm test *'] })).toEqual([]);
  });
});

describe("a dependency's source", () => {
  const crate = '~/.cargo/registry/src/index.crates.io-0123456789abcdef/rand-0.9.0';
  const module = '~/go/pkg/mod/golang.org/x/text@v0.20.0';
  const scratch = makeScratch();
  afterAll(scratch.remove);

  test('may be read, in read_only mode too', () => {
    const commands = lines(`
      sed -n 1,40p ${crate}/src/lib.rs
      rg 'fn shuffle' ~/.cargo/registry/src/*/rand-*/src
      cat ~/.cargo/git/checkouts/rand-0123456789abcdef/abc1234/Cargo.toml
      cat ~/.rustup/toolchains/stable-aarch64-apple-darwin/lib/rustlib/src/rust/library/std/src/fs.rs
      grep -rn Fold ${module}/cases
      find ~/go/pkg/mod -name fold.go
      ls "$(go env GOMODCACHE)/golang.org/x"`);
    expect(commands.filter((command) => !judgeCommand(command).onlyReads)).toEqual([]);
    expect(judgeFile('read', `${module.replace('~', '/home/dev')}/doc.go`).verdict).toBe('allow');
  });

  test('may not be changed or run, and opens nothing beside it', () => {
    const commands = lines(`
      sed -i s/a/b/ ${crate}/src/lib.rs
      find ${crate} -name '*.rs' -delete
      ln -s ${crate} vendored
      cargo test --manifest-path ${crate}/Cargo.toml
      sh ${module}/gen.sh
      make -C ${module} test
      cd ${module}
      cat ${crate}/.env
      cat ${crate}/.zorble/login
      cat ~/.cargo/credentials.toml
      cat ~/.cargo/registry/src/../../config.toml
      grep -r token ~/.cargo
      grep -r url ~/go/pkg/mod
      cat ~/go/pkg/mod/*/vcs/*/config
      rm $(go env GOMODCACHE)/../../../app/a.go
      GOMODCACHE=/etc; ls $(go env GOMODCACHE)`);
    expect(exceptions('ask', commands)).toEqual([]);
    const cwd = module.replace('~', '/home/dev');
    expect(judge({ kind: 'command', command: 'go generate', cwd }, contextWith()).verdict).toBe('ask');
    expect(judgeCommand(`cat ${module}/doc.go`, { deny: ['Read(~/go/**)'] }).verdict).toBe('deny');
  });

  test('is judged by where its links lead', () => {
    writeFiles(scratch.home, { 'go/pkg/mod/example.com/a/a.go': '', 'notes.txt': '' });
    symlinkSync(join(scratch.home, 'notes.txt'), join(scratch.home, 'go/pkg/mod/example.com/a/link.txt'));
    const read = (name) =>
      judgeCommand(`cat ~/go/pkg/mod/example.com/a/${name}`, { workspace: scratch.cwd, home: scratch.home }).verdict;
    expect(['*.go', 'link.txt', '*.txt'].map(read)).toEqual(['allow', 'ask', 'ask']);
  });
});

test('git may unstage files and read a global setting, but not move a branch or change one', () => {
  const allowed = ['git reset HEAD src/a.ts', 'git reset -q -- a b', 'git config --global --get user.name'];
  expect(exceptions('allow', allowed)).toEqual([]);
  const held = lines(`
    git reset
    git reset main
    git reset main --
    git reset HEAD --hard
    git reset HEAD a --merge
    git reset --soft HEAD~1
    git config --global core.editor vim
    git config --global github.user`);
  expect(exceptions('ask', held)).toEqual([]);
});

test("the manifest of an agent's plugin may be read, and is guarded like the agent's config", () => {
  expect(judgeCommand('cat .claude-plugin/plugin.json').verdict).toBe('allow');
  expect(judgeFile('edit', '.claude-plugin/plugin.json', { allow: ['Edit'] }).verdict).toBe('ask');
  expect(judgeCommand('cat .zorble-plugin/plugin.json').verdict).toBe('ask');
});

test("a script's own `eval` subcommand is not taken for the shell's", () => {
  expect(judgeCommand('python train.py eval --split dev').verdict).toBe('allow');
  expect(exceptions('ask', ["./run.sh eval 'a; b'", './run.sh eval git stash', './run.sh eval $(cat a)'])).toEqual([]);
});

test('a new tag is made unasked, as a new branch is, and an old one is not moved', () => {
  expect(exceptions('allow', ['git tag v1.2.0', "git tag -a v1.2.0 -m 'First' HEAD~1"])).toEqual([]);
  expect(judgeCommand('git tag v1.2.0').onlyReads).toBe(false);
  expect(exceptions('ask', ['git tag -fa v1', 'git tag -d v1', 'git tag -s v1', 'git tag -F .env v1'])).toEqual([]);
});
