-- A store as format 1 wrote it, under a master key that its test derives. Never edit it: every later release must open it.
PRAGMA application_id = 1416588109;
PRAGMA user_version = 1;
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE epoch (epoch TEXT NOT NULL);
INSERT INTO epoch VALUES('9a4f035173334095b2eb652b01e61c2e');
CREATE TABLE key_ring (master_key TEXT NOT NULL, wrapped BLOB NOT NULL);
INSERT INTO key_ring VALUES('741ef79cdfd4',X'89f2356f7d28373cbede44fc4d0a43acf51aecb2f37fbbb994abdbdcb0e404d66e80aad310aff45bf3b0f8dc5ed7819d43693d7da84ce1dd2d01cebe7556e132232e9ee05c164d5156bcba73a51499d6d00feb9f04fbe2063c97eaaaa49485eb856d150759832197194a2c47da72eb5ace786c6be2d62da817a6cb58633364861eeffc00f78c21959a4c019546591b5f811db8efc95bc035a9001d861d665708476b45106f12cc99b0300779c798f0ad70c1f65ae3bebd60163a869129d55896fa9d7c7149536ee4a0db68ae8f84cd61221a50aedfab2e2f929a84b489e9599354dba86735cf1ddbb45bf87a211dd8e58581fb869befcb3cf9b2b9902e640943c9be2c97aca44ab5e58c80b137d9844d026185d84abe5a8f362dda2bad447801f18dc7ff100acebd5ff19ae3f27bd371c8436c2ec1f66b4bc52b886589fa05f7ed9ff03a32d8593534bac0e0f65d73f1ee2f4873c25dbbca73afeb007740ebfb27466b1039e0156bca3666001f4eeab558c5aa25da8787b62d52bb806d6ad468fa8bcf29ceabfb4c1c1ac3bf3e3cab3f8fad7a778bddf517542d27999cae93a30f0bf971565b0c63bc5553dcefbb19754326dd0ade9195724b7d0e0c7c68e87a9844b026fb06dcc8e63bc8db446b07309c7001219c179eec80744028fc2c47d789082f86741f78075a2371a4e974c148b35f75305001ef9a1f1a6c5ab5807a873c717fcc81b43093235925bbe353f7e2ca7e6dd6194b384bac40c7135b6bb9eb14840d083efd26d7db45132efdb269307675954f3235c9a2cb14c5f82bb3a4a68f7131997fc6d1d63bbca47cc69d81e29956e0018647fc46273a3a2a1fabf468c3cf693c42918e54fafc1d0a2209443833d9e343cc63c8b4b5c175fe0a9de87db864aaad3f38a2b88401c6b356d1c8d4bc2ef2f1571b457fc21f68959f5e9b91187cb1575e6cb187a6998ef52e903ce6dd8c4a3e41693e0aa78d8e36f0b58fe4ae70b1bf64edc7d893d72ca30d20eb0fb8563de26d4aebc8dd53d2cbc62ceb353fd10a67a7c278d36e20dbfe50ce839bf36421a8baafb84d9dcb3d76fef3339deb2ed82a8c5d1f8364415c2cae17008d0f446ebf7aae5eb678f31669b55c44bf5d4b43e14994f14c1e76d1192673cc550d0e498d106769f79725d16a265bd424c2d8d558412f494508da478c6dfff581bccb735569f23756c982921f1b1c4d3f155650687f406b8da1a88a0e5151469e0ee67f35e9e9a46ed8d2ab');
CREATE TABLE listener_key (key BLOB NOT NULL);
CREATE TABLE credentials (
    owner TEXT NOT NULL, uid INTEGER NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL,
    details TEXT NOT NULL, refresh_token BLOB,
    PRIMARY KEY (owner, uid, provider, name));
INSERT INTO credentials VALUES('alice',1000,'ligo','default','{"login_id":"00000000-0000-0000-0000-000000000000","flow":"Device","issuer":"https://issuer.example","client_id":"token-manager","scopes":"storage.read:/","audiences":"","default_audiences":"","subject":null,"display_name":null,"logged_in_at":"2030-05-01T12:00:00+00:00","refreshed_at":"2030-05-01T12:00:00+00:00","used_at":"2030-05-01T12:00:00+00:00","expires_at":null,"expiry_announced":false,"lapsed_at":null,"lapse_cause":null,"unanswered_sends":0,"import_fingerprint":null,"refused_needs":[]}',X'09f0c9f0c0c983dbfb14ef4bb240deaa7f64ee729c19fbd31c39ad8cdd7dba05d96cee043a1272d1c79b88a800e1490f708903bcf8e37f78d75b1770f8439e931b9ca69fde8315533306ba329e9715ec0d19ff856563049ef7b0c2771ea6043b89e9e519');
CREATE TABLE tokens (
    owner TEXT NOT NULL, uid INTEGER NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL, slot TEXT NOT NULL,
    expires_at INTEGER NOT NULL, token BLOB NOT NULL,
    PRIMARY KEY (owner, uid, provider, name, slot));
INSERT INTO tokens VALUES('alice',1000,'ligo','default','7cfb9656d68fd0b5ecd42a13c07421986aad8b4a24aa74ff94c1eb95a102d31d',640394652000000000,X'09f0c9f0c0c983dbfb14ef4bb240deaa7f64ee72259140983038b85f274fab03206c903f5bde78e1bfa6ff2f9941048e77482a16139d06c96d18ccccd89a1ba31b371c831e1d5290292f8e80d41558296ab8c86e4bb892052f5efcad8e02e666929de206172491e3387d686c17f0ca9cf92d0392f7dddbbc75c179d6a9331adf0df58b1f4258f95d86d720734315ba9433529f786057b0a89ee217af01fb4c27974249cc8fb033af6361a2b326996afceafe2a111e756b435e3f1719d1cdd680fc08c404f1a711044f1600f3033773aca4ce8821b7171c46c8d50b24c0b91514aa193414a3a9e7a1d1557a3c46b24bb31f0ae86a42c1e1b51dfc53053d725f28007af9a8f45345458790be0b163ac164b3a1a3b7620fb6862949dc2f22820f126944c4c4b63e2e370638bd45cf200c5b2705b87daf103501dbb427a606a61e91522b2bf9f3b49ec1c9d682b7e02fbfbc888eadaf38ad63d6c6b0a3558d5b7a164c33fa06f4499ba1882b8a213fe704b842671c39e3718f1e80b0eec7d016e1c60b4e3402');
CREATE TABLE declarations (number INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, declaration TEXT NOT NULL);
INSERT INTO declarations VALUES(1,'e03959725eef5b87121d4a52d235a9aa0e1afbc410a1faf1a3105ff89591b071','{"isolation":"Shared","needs":[{"phase":1,"label":"default","provider":"ligo","name":"default","scopes":"storage.read:/frames","audience":null}]}');
CREATE TABLE holds (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, cause TEXT NOT NULL, since INTEGER NOT NULL);
INSERT INTO holds VALUES(1,'00000000-0000-0000-0000-000000000000','{"reason":"LoginLapsed","message":"the login has lapsed","remedy":"run: tokenctl login ligo","provider":"ligo","name":"default"}',640394640000000000);
CREATE TABLE jobs (
    owner TEXT NOT NULL, uid INTEGER NOT NULL, id TEXT NOT NULL, declaration INTEGER NOT NULL,
    added_at INTEGER NOT NULL, by_scheduler INTEGER NOT NULL, phase INTEGER NOT NULL, phase_since INTEGER NOT NULL,
    run INTEGER NOT NULL, hold INTEGER, seen_at INTEGER NOT NULL, abandon_after INTEGER, run_name TEXT, tickets TEXT,
    node TEXT, PRIMARY KEY (owner, uid, id)) WITHOUT ROWID;
INSERT INTO jobs VALUES('alice',1000,'1',1,640394640000000000,0,0,640394640000000000,0,1,640394640000000000,NULL,NULL,NULL,NULL);
CREATE TABLE events (
    sequence INTEGER PRIMARY KEY, kind TEXT NOT NULL, time INTEGER NOT NULL,
    owner TEXT NOT NULL, uid INTEGER NOT NULL, jobs TEXT NOT NULL, cause TEXT);
INSERT INTO events VALUES(1,'Release',640394640000000000,'alice',1000,'1',NULL);
CREATE TABLE cursors (reader TEXT PRIMARY KEY, sequence INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE audit (
    sequence INTEGER PRIMARY KEY, time INTEGER NOT NULL, action TEXT NOT NULL, actor TEXT,
    owner TEXT, uid INTEGER, detail TEXT NOT NULL, provider TEXT, name TEXT, job TEXT, token_id TEXT);
INSERT INTO audit VALUES(1,640394640000000000,'token',NULL,'alice',1000,'',NULL,NULL,NULL,NULL);
CREATE TABLE pruned (events INTEGER NOT NULL, audit INTEGER NOT NULL);
INSERT INTO pruned VALUES(0,0);
CREATE INDEX tokens_by_expiry ON tokens (expires_at);
CREATE INDEX held_jobs ON jobs (owner, uid, id, hold) WHERE hold IS NOT NULL;
CREATE INDEX events_by_owner ON events (owner, uid);
CREATE INDEX audit_by_token ON audit (token_id) WHERE token_id IS NOT NULL;
CREATE INDEX audit_by_job ON audit (job) WHERE job IS NOT NULL;
CREATE INDEX audit_by_owner ON audit (owner, uid) WHERE owner IS NOT NULL;
COMMIT;
