// upstream.js FOLDER URL REDIRECT: serves oidc-provider on loopback as a federation at which people sign in.
// FOLDER/members.json gives each person's groups, and is read at each sign-in. Everyone's password is "upstream-password".
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { adapter } from './memory.js';

const [folder, url, redirect] = process.argv.slice(2);
const read = (name) => readFileSync(`${folder}/${name}`, 'utf8').trim();
const claims = (name) => ({ sub: name, eppn: `${name}@ligo.example`, isMemberOf: JSON.parse(read('members.json'))[name] ?? [] });

const provider = new Provider(url, {
  adapter,
  clients: [{
    client_id: 'tokenserver',
    client_secret: read('client.secret'),
    token_endpoint_auth_method: 'client_secret_post',
    redirect_uris: [redirect],
  }],
  claims: { openid: ['sub'], federation: ['eppn', 'isMemberOf'] },
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_, accountId) => ({ accountId, claims: () => claims(accountId) }),
  jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
  pkce: { required: () => true },
});

async function outcome(ctx, params) {
  const form = new URLSearchParams(await text(ctx.req));
  if (form.has('cancel') || form.get('password') !== 'upstream-password') return { error: 'access_denied' };
  const grant = new provider.Grant({ accountId: form.get('name'), clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  return { login: { accountId: form.get('name') }, consent: { grantId: await grant.save() } };
}

// oidc-provider leaves this page to whoever deploys it.
provider.use(async (ctx, next) => {
  if (!ctx.path.startsWith('/interaction/')) return next();
  const { params } = await provider.interactionDetails(ctx.req, ctx.res);
  if (ctx.method === 'POST') {
    ctx.status = 303;
    ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, await outcome(ctx, params)));
  } else {
    ctx.body = `<!doctype html><h1>The Federation</h1><form method="post"><label>Name <input name="name"></label>
      <label>Password <input name="password" type="password"></label>
      <button>Sign in</button><button name="cancel">Cancel</button></form>`;
  }
});
provider.on('server_error', (_, error) => console.error(error));

createServer({ key: read('host.key'), cert: read('host.pem') }, provider.callback())
  .listen(Number(new URL(url).port), '127.0.0.1', () => console.log('The upstream is ready.'));
