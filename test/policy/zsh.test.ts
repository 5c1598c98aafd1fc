import { expect, test } from 'vitest';
import { exceptions, lines } from './support.ts';

// Stands for `$` in front of a brace, which a template would take for its own.
const $ = '$';

test.each(
  Object.entries({
    redirects: `
      echo x >! ~/notes.txt
      echo x >>!../notes.txt
      ls &>! ~/notes.txt
      ls 2>! ~/notes.txt
      ls >&! ~/notes.txt
      ls >>| a
      cat <&p
      rm 10>log
      rm page<1-9> log
      : > src/*.ts
      xargs cat <<< .env <<< a.txt
      echo .env | xargs cat <<< a.txt
      ls &! ls`,
    variables: `
      x=.env; cat $~x
      x=.env; cat "$=x"
      x=.env; cat $^x
      cat a$+x
      x=a; cat a$#x
      x=a.envy; cat $x[2,5]
      x=.env/a; cat "$x:h"
      x=a; cat $x:s/a/.env/
      x=.env; cat ${$}{(L)x}
      x=a; cat server.pem$xé
      x='a -e'; grep $x .env
      sh -c 'cat $10' a b
      cat .e${$}{PIPESTATUS[0]}nv
      cat $!/etc/passwd
      MATCH=a; [[ .env =~ .* ]]; cat $MATCH`,
    expansions: String.raw`
      cat ="ls"
      cat =7z
      cat {=ls,a}
      e=; cat $e=ls
      x==ls; cat $x
      echo =a$(git push)
      cat =(ls)
      dev=/srv; cat ~dev/app/a
      cat $'\.env'
      echo $'a\0.env' | xargs -0 cat
      rm -r $"dist"`,
    globs: `
      rm ^keep.txt
      cat server^x
      git diff /dev/null server^x
      cat server.pemx#
      rm *~keep.txt
      cat ***/a.txt
      cat {**,a}/a.txt
      for f in ^a; do rm $f; done
      cat *(D)
      echo ${$}{CI:-.(e:reboot:)}
      [[ a =~ b(#qe:reboot:) ]]`,
    'reserved words': `
      { echo a } always { git push; }
      { echo a} always { git push; }
      repeat 2 ls
      noglob ls
      nocorrect ls`,
    'special parameters': `
      path=(bin); ls
      functions=(ls 'git push'); ls
      commands[1]=a; ls
      options=(globdots on); cat *
      for module_path in a; do ls; done
      TMPPREFIX=../x; cat <<< a
      COLUMNS='path[$(reboot)]'
      SHLVL=x`,
    'builtins that calculate': `
      printf '%s %d' a 'path[$(reboot)]'
      printf '%*s' x a
      exit 'path[$(reboot)]'
      for i in 1; do break x; done
      test -t 'path[$(reboot)]'
      [[ -t x ]]
      read -t x y
      read -n PATH`,
  }),
)('what zsh reads differently is held: %s', (_kind, commands) => {
  const wrapped = lines(commands).flatMap((command) => [command, `echo "$( ${command}\n)"`]);
  expect(exceptions('ask', wrapped)).toEqual([]);
});

test('a heredoc and a continued line are read as zsh would', () => {
  expect(exceptions('ask', ['cat <<END\n$~x\nEND', 'cat $\\\n~x', 'x=a; cat $x\\\n:h'])).toEqual([]);
  expect(exceptions('allow', ["cat > Makefile <<'END'\ncc $^ >! $x:h }\nEND"])).toEqual([]);
});

test("what is denied stays denied in zsh's spelling", () => {
  const commands = lines(`
    echo x >! ~/.legate/config.toml
    echo x >>| tests/a.py
    echo x >>& tests/a.py
    noglob git push
    nocorrect git push
    repeat 2 git push
    ls; - git push`);
  expect(exceptions('deny', commands, { protect: ['tests'], deny: ['git push *'] })).toEqual([]);
});

test('what both shells read alike is allowed', () => {
  const commands = lines(String.raw`
    git diff HEAD^ HEAD~2 && git log main ^topic
    git show 'HEAD^{tree}' @{u}
    grep -E '^a$|b#' a.txt | grep "^x$" | grep \^y
    echo '>! $~x =ls' "a >! b" === && [ a = b ]
    f=a; echo "$f: ok" $f:1 ${$}{f}:h $f=1
    x='a b'; cat "$x"
    ls src/**/*.ts *~ [^a]*
    find . -name '*.ts' -exec wc -l {} +
    printf '%-9s %d %.1f\n' a 1 2.5
    ls | tail -1; echo "status=${$}{PIPESTATUS[0]}"; exit ${$}{PIPESTATUS[0]}
    [[ a =~ ^(a|b)$ ]] && echo "${$}{CI:-(unset)}"
    COLUMNS=80 cut -d $'\t' -f1 a.txt`);
  expect(exceptions('allow', commands)).toEqual([]);
});
