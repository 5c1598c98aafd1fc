import { signIn } from './api.ts';
import { fieldsOf, Outcome, useAction } from './parts/actions.tsx';

export function SignIn({ problem }: { problem?: string }) {
  const action = useAction();
  return (
    <main class="sign-in">
      <img src="/icon.svg" alt="" width="44" height="44" />
      <h1>Sign in to Legate</h1>
      <p class="quiet">
        Run <code>legate ui</code> for a link that signs you in, or paste the token that <code>legate serve</code> uses.
      </p>
      <form class="reply" onSubmit={(event) => action.run(() => signIn(fieldsOf(event).token))}>
        <input name="token" type="password" aria-label="Token" placeholder="Token" autocomplete="off" required />
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
      <Outcome of={{ ...action, error: action.error ?? problem }} />
    </main>
  );
}
