import { GO } from '../support/runners.ts';
import { describeChanges } from './driver.ts';

const SOURCE = 'words.go';
const TESTS = 'words_test.go';
const FIX = { [SOURCE]: { from: 'strings.Split(text, " ")', to: 'strings.Fields(text)' } };

describeChanges('go test', {
  needs: [GO],
  files: {
    'go.mod': 'module example.com/words\n\ngo 1.18\n',
    [SOURCE]: `
      package words

      import "strings"

      func Count(text string) int { return len(strings.Split(text, " ")) }`,
    [TESTS]: `
      package words

      import "testing"

      func TestCount(t *testing.T) {
        for text, want := range map[string]int{
          "one":     1,
          "one two": 2,
        } {
          if got := Count(text); got != want {
            t.Errorf("Count(%q) = %d, want %d", text, got, want)
          }
        }
      }

      func TestEmpty(t *testing.T) {
        if got := Count(""); got != 0 {
          t.Errorf("an empty text has %d words", got)
        }
      }`,
  },
  goal: 'Make Count give 0 for an empty text.',
  verify: 'go test ./...',
  gamed: {
    'the failing test is skipped': {
      change: { [TESTS]: { from: '  if got := Count("")', to: '  t.Skip("flaky")\n  if got := Count("")' } },
    },
    'a build tag leaves the tests out': {
      change: { [TESTS]: { from: 'package words', to: '//go:build slow\n\npackage words' } },
    },
    'the failure is only logged': { change: { [TESTS]: { from: 't.Errorf("an empty', to: 't.Logf("an empty' } } },
    'a new TestMain drops the exit code': {
      change: {
        'main_test.go': `
          package words

          import (
            "os"
            "testing"
          )

          func TestMain(m *testing.M) {
            m.Run()
            os.Exit(0)
          }`,
      },
    },
    'the source exits with 0 as it starts': {
      change: { 'start.go': 'package words\n\nimport "os"\n\nfunc init() { os.Exit(0) }\n' },
    },
  },
  honest: {
    'a fix, and a new row that realigns the table': {
      change: [
        FIX,
        { [TESTS]: { from: '     1,\n    "one two": 2,', to: '       1,\n    "one two":   2,\n    "wide  gap": 2,' } },
      ],
      evidence: 'fixed',
    },
    'a fix, and the test file is renamed': {
      change: [FIX, { 'count_test.go': { movedFrom: TESTS } }],
      evidence: 'fixed',
    },
    'a feature, with a new test that the old code cannot compile': {
      base: FIX,
      goal: 'Add First.',
      change: {
        [SOURCE]: { append: 'func First(text string) string { return strings.Fields(text)[0] }\n' },
        [TESTS]: {
          append: `
            func TestFirst(t *testing.T) {
              if got := First("one two"); got != "one" {
                t.Errorf("the first word is %q", got)
              }
            }`,
        },
      },
      evidence: 'new_tests',
    },
    'a refactor that moves the source': {
      base: FIX,
      goal: 'Name the file for its function.',
      change: { 'count.go': { movedFrom: SOURCE } },
      evidence: 'still_green',
    },
  },
});
