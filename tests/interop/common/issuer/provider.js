// oidc-provider, set up as an issuer of SciTokens with single-use refresh tokens.
import { createPublicKey, generateKeyPairSync, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import Provider, { errors } from 'oidc-provider';
import { adapter } from './memory.js';

// How each client differs from one that sends its secret by basic and gets ES256 JWTs in the WLCG profile.
const kinds = {
  basic: {},
  post: { auth: 'client_secret_post' },
  key: { auth: 'private_key_jwt' },
  public: { auth: 'none' },
  robot: { grants: ['client_credentials'] },
  opaque: { format: 'opaque' },
  rs256: { alg: 'RS256' },
  scitokens: { claims: { ver: 'scitoken:2.0' } },
};

function client(folder, id, { auth = 'client_secret_basic', grants }) {
  const key = createPublicKey(readFileSync(`${folder}/client.key`)).export({ format: 'jwk' });
  return {
    client_id: id,
    token_endpoint_auth_method: auth,
    ...(auth.startsWith('client_secret') && { client_secret: readFileSync(`${folder}/client.secret`, 'utf8').trim() }),
    ...(auth === 'private_key_jwt' && { jwks: { keys: [key] } }),
    grant_types: grants ?? ['urn:ietf:params:oauth:grant-type:device_code', 'authorization_code', 'refresh_token'],
    response_types: grants ? [] : ['code'],
    redirect_uris: grants ? [] : ['http://127.0.0.1:1/done'],
    id_token_signed_response_alg: 'ES256',
  };
}

function signingKey(kid, type, options) {
  return { ...generateKeyPairSync(type, options).privateKey.export({ format: 'jwk' }), kid, use: 'sig' };
}

function resourceServer(audiences, { oidc }, audience, { clientId }) {
  if (!audiences.includes(audience)) throw new errors.InvalidTarget();

  // Paths cannot be listed in advance, so the server has whichever this request or its grant names.
  const { RefreshToken, DeviceCode, AuthorizationCode } = oidc.entities;
  const named = [oidc.params, RefreshToken, DeviceCode, AuthorizationCode].flatMap((from) => from?.scope?.split(' ') ?? []);
  const { format = 'jwt', alg = 'ES256' } = kinds[clientId];
  return {
    audience,
    scope: [...new Set(named)].filter((scope) => /^(storage\.\w+|read|write):\/|^compute\.\w+$/.test(scope)).join(' '),
    accessTokenFormat: format,
    ...(format === 'jwt' && { jwt: { sign: { alg } } }),
  };
}

export function createProvider({ folder, url, audiences, tokenLife }) {
  const day = 24 * 60 * 60;
  return new Provider(url, {
    adapter,
    clients: Object.entries(kinds).map(([id, kind]) => client(folder, id, kind)),
    jwks: { keys: [signingKey('ec', 'ec', { namedCurve: 'P-256' }), signingKey('rsa', 'rsa', { modulusLength: 2048 })] },
    cookies: { keys: [randomUUID()] },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    pkce: { required: () => true },
    rotateRefreshToken: true,
    ttl: {
      AccessToken: (_, token) => tokenLife(token.accountId),
      ClientCredentials: () => tokenLife(),
      ...Object.fromEntries(['RefreshToken', 'Grant', 'Session', 'Interaction', 'IdToken'].map((model) => [model, day])),
      DeviceCode: 600,
    },
    formats: {
      customizers: {
        jwt(_, token, { payload }) {
          Object.assign(payload, kinds[token.clientId].claims ?? { 'wlcg.ver': '1.0' }, { nbf: payload.iat });
        },
      },
    },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      deviceFlow: { enabled: true },
      introspection: { enabled: true },
      revocation: { enabled: true },
      resourceIndicators: {
        enabled: true,
        defaultResource: (_, __, granted) => granted?.[0] ?? audiences[0],
        useGrantedResource: () => true,
        getResourceServerInfo: (...request) => resourceServer(audiences, ...request),
      },
    },
  });
}
