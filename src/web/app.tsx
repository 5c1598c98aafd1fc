import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../core/errors.ts';
import { signIn, token } from './api.ts';
import { Shell } from './shell.tsx';
import { SignIn } from './sign-in.tsx';

function App() {
  const signedIn = token.use();
  const [isRedeeming, setRedeeming] = useState(codeInLink() !== undefined);
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    const redeem = () => {
      const code = codeInLink();
      if (code === undefined) return;
      history.replaceState(null, '', '/');
      signIn(code)
        .catch((error: unknown) => setProblem(messageOf(error)))
        .finally(() => setRedeeming(false));
    };
    redeem();
    addEventListener('hashchange', redeem);
  }, []);
  if (isRedeeming) return null;
  return signedIn === null ? <SignIn problem={problem} /> : <Shell token={signedIn} />;
}

function codeInLink(): string | undefined {
  return /^#code=(.+)$/.exec(location.hash)?.[1];
}

render(<App />, document.body);
