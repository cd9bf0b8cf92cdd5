// oidc-provider's adapter. Its own evicts live grants under load. This one answers at once, so that of two uses of a refresh
// token the second always finds it spent.
const records = new Map();

const first = (model, matches) => [...records.values()].find((r) => r.model === model && matches(r.payload))?.payload;

export function forget(matches) {
  const doomed = [...records].filter(([, record]) => matches(record));
  doomed.forEach(([key]) => records.delete(key));
  return doomed.length;
}

export function adapter(model) {
  const key = (id) => `${model} ${id}`;
  return {
    upsert: async (id, payload) => void records.set(key(id), { model, payload }),
    find: async (id) => structuredClone(records.get(key(id))?.payload),
    findByUid: async (uid) => first(model, (payload) => payload.uid === uid),
    findByUserCode: async (code) => first(model, (payload) => payload.userCode === code),
    consume: async (id) => void (records.get(key(id)).payload.consumed = Math.floor(Date.now() / 1000)),
    destroy: async (id) => void records.delete(key(id)),
    revokeByGrantId: async (id) => void forget((record) => record.model === model && record.payload.grantId === id),
  };
}
