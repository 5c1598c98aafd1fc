import { hold } from '../call.ts';
import { table } from '../program.ts';
import { whyHeld } from '../task-names.ts';
import { fixer, RUNNER, runner } from './kinds.ts';

const MAVEN_GOALS =
  /^(clean|validate|compile|test-compile|test|package|verify|integration-test|site|(generate|process)-[\w-]+|(spotless|checkstyle|pmd|spotbugs|jacoco|surefire|failsafe|compiler|javadoc|fmt|formatter|enforcer):[\w-]+|dependency:(tree|analyze|list)|help:(effective-pom|describe)|spring-boot:run)$/;

const GRADLE_HELD = ['publish', 'push', 'deploy', 'upload', 'release', 'install', 'uninstall', 'jib', 'wrapper'];

export const JVM = table({
  'mvn mvnw mvnd': runner({
    version: '-v -version',
    hasWordOptions: true,
    options: {
      text: '-pl --projects -T --threads -rf',
      argument: '-D --define',
      task: '-P',
      use: '-f --file -s --settings -l',
    },
    heldWords: [/^(-D|--define=)?(exec\.|(jvm|maven\.ext\.class\.path)=)/, 'executes'],
    check: (call, { operands }) => {
      for (const goal of operands) if (!MAVEN_GOALS.test(goal)) hold(call, whyHeld(goal) ?? 'unknown', goal);
    },
  }),
  'gradle gradlew': runner({
    version: '-v',
    hasWordOptions: true,
    options: { text: '--tests -x --exclude-task --console --configuration --warning-mode', use: '-p --project-dir' },
    heldOptions: {
      kills: '--stop',
      publishes: '--scan',
      executes: '--init-script',
      installs: '--refresh-dependencies',
    },
    heldWords: [/^-I/, 'executes'],
    // Gradle takes the start of each word of a task's name for the whole: `pTML` is `publishToMavenLocal`.
    check: (call, { operands }) => {
      for (const task of operands) {
        const [start] = /^[a-z]+/.exec(task.slice(task.lastIndexOf(':') + 1)) ?? [];
        const whole = GRADLE_HELD.find((name) => start && name !== start && name.startsWith(start));
        if (whole || start === 'wrapper') hold(call, whyHeld(whole ?? '') ?? 'installs', task);
      }
    },
    operands: ['target'],
  }),
  'sbt mill ant lein': runner({
    hasWordOptions: true,
    heldWords: [/^\W*(eval|set|console|repl|run-?main|update-in)\b|;/i, 'inline'],
    // A test's name may be a pattern, and without a task the commands come from the input.
    check: (call, { operands }) => {
      if (operands.length === 0) hold(call, 'inline');
      for (const task of operands) {
        const why = whyHeld(task.replace(/^(\S*test(Only|Quick)) .*/s, '$1'));
        if (why) hold(call, why, task);
      }
    },
  }),
  java: runner({
    version: '-version',
    hasWordOptions: true,
    options: { argument: '-cp -classpath --class-path -jar --module-path -p' },

    heldWords: [/^-$|^\/dev\//, 'inline'],
    operands: ['order'],
  }),
  jar: {
    options: { flag: '-t -v --list', read: '-f --file' },
    bare: {},
    commands: table({ 'tf tvf': { operands: ['read', 'text'] } }),
  },
  'javac javap javadoc kotlinc scalac': { ...RUNNER, version: '-version', hasWordOptions: true },
  'ktlint google-java-format scalafmt detekt checkstyle': fixer('-F --format -i --replace'),
});
