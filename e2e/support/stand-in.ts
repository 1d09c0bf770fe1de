// A provider on loopback that answers in the shape which a test gives it.
import { createHash, createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { login } from 'lasttab/oauth';

export const CODE = 'the-one-time-code';

const KEYS = {
  RS256: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey,
  ES256: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey,
};

function jwt(alg, claims) {
  const data = [{ alg }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const signature = KEYS[alg]
    ? sign('sha256', Buffer.from(data), { key: KEYS[alg], dsaEncoding: 'ieee-p1363' })
    : createHmac('sha256', 'key').update(data).digest();
  return `${data}.${alg === 'none' ? '' : signature.toString('base64url')}`;
}

/**
 * `shape(origin)` gives the `options` to sign in with, the `metadata` by its well-known path, the `token` answer,
 * what the redirect `adds`, and which redirect address it `accepts`.
 */
export async function standIn(serve, shape) {
  const asked = { authorize: {}, tokens: [] };
  const port = await serve(async (req, res) => {
    const { pathname, searchParams } = new URL(req.url, origin);
    const answer = (status, body, headers) =>
      res.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
    if (pathname.includes('.well-known')) return answer(metadata[pathname] ? 200 : 404, metadata[pathname]);
    if (req.method === 'GET') {
      asked.authorize = Object.fromEntries(searchParams);
      const { redirect_uri: to, state } = asked.authorize;
      if (!accepts.test(to)) return answer(400, 'This redirect address is not registered');
      return answer(302, '', { location: `${to}?${new URLSearchParams({ code: CODE, state, ...adds })}` });
    }
    const form = Object.fromEntries(new URLSearchParams(await text(req)));
    asked.tokens.push(form);
    const proof = createHash('sha256').update(`${form.code_verifier}`).digest('base64url');
    if (form.code && proof !== asked.authorize.code_challenge) return answer(400, { error: 'invalid_grant' });
    const now = Math.floor(Date.now() / 1000);
    const base = {
      sub: 'user',
      aud: 'cli',
      iat: now,
      exp: now + 60,
      nonce: form.code && asked.authorize.nonce,
    };
    const {
      status = 200,
      headers,
      ...body
    } = token(form, (claims, alg = 'RS256') => jwt(alg, { ...base, ...claims }), req.headers);
    answer(status, body, headers);
  });
  const origin = `http://127.0.0.1:${port}`;
  const { metadata = {}, token, adds, accepts = /./, ...rest } = shape(origin);
  const options = { clientId: 'cli', open: false, ...rest.options };

  /** `outcome` is what `login` resolves or rejects with, and `page` is what the browser was shown. */
  async function signIn() {
    let page = Promise.resolve('');
    const onUrl = ({ url }) => {
      page = fetch(url).then(async (response) => {
        const shown = await response.text();
        if (!response.redirected) throw new Error(shown);
        return shown;
      });
      return page;
    };
    const outcome = await login({ ...options, onUrl }).catch((error) => error);
    return { outcome, page: await page };
  }
  return { origin, options, asked, signIn };
}
