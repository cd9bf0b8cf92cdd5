SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA token_manager;
CREATE SCHEMA "token_manager_a.example";
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE token_manager.credentials (
    owner text NOT NULL,
    uid bigint NOT NULL,
    provider text NOT NULL,
    name text NOT NULL,
    details text NOT NULL,
    refresh_token bytea
);
CREATE TABLE token_manager.format (
    version bigint NOT NULL
);
CREATE TABLE token_manager.hosts (
    name text NOT NULL,
    format bigint NOT NULL,
    daemon text,
    last_commit text
);
CREATE TABLE token_manager.key_ring (
    master_key text NOT NULL,
    wrapped bytea NOT NULL
);
CREATE TABLE "token_manager_a.example".audit (
    sequence bigint NOT NULL,
    "time" bigint NOT NULL,
    action text NOT NULL,
    actor text,
    owner text,
    uid bigint,
    detail text NOT NULL,
    provider text,
    name text,
    job text,
    token_id text
);
CREATE TABLE "token_manager_a.example".cursors (
    reader text NOT NULL,
    sequence bigint NOT NULL
);
CREATE TABLE "token_manager_a.example".declarations (
    number bigint NOT NULL,
    digest text NOT NULL,
    declaration text NOT NULL
);
CREATE TABLE "token_manager_a.example".epoch (
    epoch text NOT NULL
);
CREATE TABLE "token_manager_a.example".events (
    sequence bigint NOT NULL,
    kind text NOT NULL,
    "time" bigint NOT NULL,
    owner text NOT NULL,
    uid bigint NOT NULL,
    jobs text NOT NULL,
    cause text
);
CREATE TABLE "token_manager_a.example".holds (
    number bigint NOT NULL,
    id text NOT NULL,
    cause text NOT NULL,
    since bigint NOT NULL
);
CREATE TABLE "token_manager_a.example".jobs (
    owner text NOT NULL COLLATE pg_catalog."C",
    uid bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    declaration bigint NOT NULL,
    added_at bigint NOT NULL,
    by_scheduler bigint NOT NULL,
    phase bigint NOT NULL,
    phase_since bigint NOT NULL,
    run bigint NOT NULL,
    hold bigint,
    seen_at bigint NOT NULL,
    abandon_after bigint,
    run_name text,
    tickets text,
    node text
);
CREATE TABLE "token_manager_a.example".listener_key (
    key bytea NOT NULL
);
CREATE TABLE "token_manager_a.example".pruned (
    events bigint NOT NULL,
    audit bigint NOT NULL
);
CREATE TABLE "token_manager_a.example".refused_needs (
    owner text NOT NULL,
    uid bigint NOT NULL,
    provider text NOT NULL,
    name text NOT NULL,
    login_id text NOT NULL,
    needs text NOT NULL
);
CREATE TABLE "token_manager_a.example".tokens (
    owner text NOT NULL,
    uid bigint NOT NULL,
    provider text NOT NULL,
    name text NOT NULL,
    slot text NOT NULL,
    expires_at bigint NOT NULL,
    token bytea NOT NULL
);
INSERT INTO token_manager.credentials VALUES ('54321', 54321, 'released', 'default', '{"login_id":"2e75b507-6d73-4711-816c-9e6332a79b14","flow":"Import","issuer":"http://localhost/released","client_id":"token-manager","scopes":"storage.create:/out storage.read:/cal storage.read:/frames","audiences":"https://storage.example","default_audiences":"","subject":"default","display_name":null,"logged_in_at":"2026-12-21T17:45:12.7934068+00:00","refreshed_at":"2026-12-21T17:45:13.3776087+00:00","used_at":"2026-12-21T17:45:12.7934068+00:00","expires_at":null,"expiry_announced":false,"lapsed_at":null,"lapse_cause":null,"unanswered_sends":0,"import_fingerprint":"be1b1e2431dce0202cdd4e28f7ecff2f8bf1220bbe2f0e718b7e4a5e1179a32e","refused_needs":[]}', '\x09f0c9f09c252eed6e8f9c43b39a75a5f00642e2cf263f0d4ba68954cca1e07f997c700a275cc37bd1217319d3e78f17a81199fd7fae0dd7987c2c08879617bf9ff70b267baa1cacabc8698245c0a05f9e67d4e3d5fcecda3342a4b302297e5230e1f3daccef29ccc0586381b75343a0a3db5e3c7d2dcd45346bef6eb890fc27c16b7eeb');
INSERT INTO token_manager.credentials VALUES ('54321', 54321, 'released', 'lapsing', '{"login_id":"d54850fb-0e30-41d5-a67b-741bcf88b9fb","flow":"Import","issuer":"http://localhost/released","client_id":"token-manager","scopes":"storage.create:/out storage.read:/cal storage.read:/frames","audiences":"https://storage.example","default_audiences":"","subject":"lapsing","display_name":null,"logged_in_at":"2026-12-21T17:45:13.0542563+00:00","refreshed_at":"2026-12-21T17:45:13.0542563+00:00","used_at":"2026-12-21T17:45:13.0542563+00:00","expires_at":null,"expiry_announced":false,"lapsed_at":"2026-12-21T17:45:13.4661565+00:00","lapse_cause":"127.0.0.1:37025 answered HTTP 400, invalid_grant","unanswered_sends":0,"import_fingerprint":"1c67de49b860ee26bd6df777033a5952f47b6d490a45e849a57e48fc64bac074","refused_needs":[]}', NULL);
INSERT INTO token_manager.format VALUES (1);
INSERT INTO token_manager.hosts VALUES ('a.example', 1, 'f8bac2599fee4c9882340abbc83c6602', '7f678114-d582-4e3d-8148-41538f818c4e 1');
INSERT INTO token_manager.key_ring VALUES ('75c5f62874d2', '\xa3678e1ff7b37c07a02ffe1f95c8c96dbb46e44aac78eefdf2c2d2b5d39e2a79dc0e65e47a8a706099c1d372dd5998f56bf40456d6d928cc120a5258363ddd5e2111b5085b806998d75cb556efbc9c00c6a491415fdd3db7feb68298e12aa011b7c9baf6fdff84a0c68e5e7ff4f06856f94afe68f303689556ffcb8cfaa2bcaafc30037828599513cc853d9ff4c85c75baa10d1be8ec8347d3e2cf484b2b84ab76029acafc8a93f633dc3905825f9a1f4ae92c73b032b10a8269fa594adedcadfe38c3c0c843903923e6e96857e034818380d932b98e9490ab96a655dfe9ca4d3ff9fb334ec4b3f66e63f31a9408fa7de42e27deb573a896785553fefee605b0f2451ff868bf231d9312d44c706083c668be27a0e59a40511760e73c8dcfa6dbd7a4fad16b78318848d0daa8b45bc4f0ca5368b8360df39f963f591aaf84444dd3e87586c5f07a8f5906e5deb1658aa4d8bfba090f0353cc98a82890b07d17cbd81f821fbbabc9367f521a0f52d6b71045416a01c5f19b15db7829e2d37349aebda41e8be8178d525ec4a996a6a9547aaedb0251a381d3fc80fd73d7482b76cc2a4f1969d4b68b9046aa2f35ebc765f5318324d8befe283f7f37c9d7e61995861b634604717e374fe51ad91ebc8899b442e30997110d0a9c0c0a64aa9f75bf7745b6b0b385b2c609b83592f0162ff54b0a487a1d542b5ddf417a1b2229226694cd5a61126355e35cfc68b2ab50c534f36f4508b9560fa2778d50d3fa5b27825f15b3fcb23c17b35ee75b9ca08fda4145da0b6a01d74aec64cc482245c7c13050c5795d2982983ea61499fe8c5686bafb254d73120530196f4f790e5266289c0c8d2834a09aa0061707d419522b978857574145c81afa2d542b82da1ccccddd4e7ae049b72b2281c3d549854d78b1e91d53c301cc5d866a413ac4b87812993d2d353fff34f7144445a531f0e2aec81e6a7033120d2edc35d1435dcc4598b089985a1c81b71b81cf845003fcbb7ac4dfe5845a5e5e0b7ae0d4ac61146d9d3eb0f819bad449e67dd848ea8fd280dd6d1d212043a5a8075b7469eda76543a47ab2a38da0f9333eeef1cd8a45a0d37d2862816244b0d74963190a616d019fde0003c89f5f3297d292c3828ded1bcf3ff4f0fa65f860987830e3bc067be5f67e453b3f562c67b8f7766b6fcecfab44a9d7f28bc186c880446e5358153a2ea06b380250a5db0ace2d2dc0ae3f07a4d65c2a2494cfae67ce459f6d9a4c9c4d');
INSERT INTO "token_manager_a.example".audit VALUES (1, 639334719125529369, 'login', 'root', '54321', 54321, 'an import begins', 'released', 'default', NULL, NULL);
INSERT INTO "token_manager_a.example".audit VALUES (2, 639334719128058060, 'login', 'root', '54321', 54321, 'Import as default: storage.create:/out storage.read:/cal storage.read:/frames', 'released', 'default', NULL, NULL);
INSERT INTO "token_manager_a.example".audit VALUES (3, 639334719130385465, 'login', 'root', '54321', 54321, 'an import begins', 'released', 'lapsing', NULL, NULL);
INSERT INTO "token_manager_a.example".audit VALUES (4, 639334719130544633, 'login', 'root', '54321', 54321, 'Import as lapsing: storage.create:/out storage.read:/cal storage.read:/frames', 'released', 'lapsing', NULL, NULL);
INSERT INTO "token_manager_a.example".audit VALUES (5, 639334719134171480, 'token', 'root', '54321', 54321, 'execute: expires 2026-12-21 18:05:13 UTC; audience https://storage.example; scope storage.read:/cal', 'released', 'default', '7.1', '7e68433b-5305-41e1-9fd9-d8c2b71e86a7');
INSERT INTO "token_manager_a.example".audit VALUES (6, 639334719134726067, 'lapse', NULL, '54321', 54321, '127.0.0.1:37025 answered HTTP 400, invalid_grant', 'released', 'lapsing', NULL, NULL);
INSERT INTO "token_manager_a.example".audit VALUES (7, 639334719134876455, 'hold', NULL, '54321', 54321, 'job held: your login at released (lapsing) has lapsed: 127.0.0.1:37025 answered HTTP 400, invalid_grant', 'released', 'lapsing', 'held', NULL);
INSERT INTO "token_manager_a.example".audit VALUES (8, 639334719135744215, 'refusal', 'root', '54321', 54321, 'GetToken: your login at released (lapsing) has lapsed: 127.0.0.1:37025 answered HTTP 400, invalid_grant', 'released', 'lapsing', 'starved', NULL);
INSERT INTO "token_manager_a.example".cursors VALUES ('notices', 2);
INSERT INTO "token_manager_a.example".cursors VALUES ('holds', 2);
INSERT INTO "token_manager_a.example".declarations VALUES (1, '1c6363313a1a828bd9e0dfc7a9bf34aac2865708287f8e457500c4f2cf15c862', '{"isolation":"Job","needs":[{"phase":1,"label":"data","provider":"released","name":"default","scopes":"storage.read:/frames","audience":"https://storage.example","max_life":"01:00:00"},{"phase":2,"label":"data","provider":"released","name":"default","scopes":"storage.read:/cal","audience":"https://storage.example","max_life":"01:00:00"},{"phase":3,"label":"data","provider":"released","name":"default","scopes":"storage.create:/out","audience":"https://storage.example","max_life":"01:00:00"}]}');
INSERT INTO "token_manager_a.example".declarations VALUES (2, '2606b2f919ddd94fccf2d70b56519096df35b24a4f3126de5243575e0086b339', '{"isolation":"Job","needs":[{"phase":1,"label":"data","provider":"released","name":"lapsing","scopes":"storage.read:/frames","audience":"https://storage.example","max_life":"01:00:00"},{"phase":2,"label":"data","provider":"released","name":"lapsing","scopes":"storage.read:/cal","audience":"https://storage.example","max_life":"01:00:00"},{"phase":3,"label":"data","provider":"released","name":"lapsing","scopes":"storage.create:/out","audience":"https://storage.example","max_life":"01:00:00"}]}');
INSERT INTO "token_manager_a.example".epoch VALUES ('f88dae1fc6ad4c5b9119792317a8fd84');
INSERT INTO "token_manager_a.example".events VALUES (1, 'Hold', 639334719134831383, '54321', 54321, 'held', '{"reason":"LoginLapsed","message":"your login at released (lapsing) has lapsed: 127.0.0.1:37025 answered HTTP 400, invalid_grant","remedy":"run: tokenctl login released --name lapsing --scope \u0022storage.create:/out storage.read:/cal storage.read:/frames\u0022 --audience https://storage.example","provider":"released","name":"lapsing"}');
INSERT INTO "token_manager_a.example".events VALUES (2, 'Blocked', 639334719134960906, '54321', 54321, '', '{"reason":"LoginLapsed","message":"your login at released (lapsing) has lapsed: 127.0.0.1:37025 answered HTTP 400, invalid_grant","remedy":"run: tokenctl login released --name lapsing --scope \u0022storage.create:/out storage.read:/cal storage.read:/frames\u0022 --audience https://storage.example","provider":"released","name":"lapsing"}');
INSERT INTO "token_manager_a.example".holds VALUES (1, '65701948-ced0-4e99-868d-432574098025', '{"reason":"LoginLapsed","message":"your login at released (lapsing) has lapsed: 127.0.0.1:37025 answered HTTP 400, invalid_grant","remedy":"run: tokenctl login released --name lapsing --scope \u0022storage.create:/out storage.read:/cal storage.read:/frames\u0022 --audience https://storage.example","provider":"released","name":"lapsing"}', 639334719134788219);
INSERT INTO "token_manager_a.example".jobs VALUES ('54321', 54321, '7.0', 1, 639334719132099718, 1, 0, 639334719132099718, 0, NULL, 639334719132099718, NULL, NULL, NULL, NULL);
INSERT INTO "token_manager_a.example".jobs VALUES ('54321', 54321, '7.1', 1, 639334719132099718, 1, 2, 639334719133259799, 1, NULL, 639334719133259799, NULL, 'a', '0ea270e44a0ab2b888219812a88c9dbda2514e9d41419c64f93dfba6e9000df6 a', '192.0.2.7');
INSERT INTO "token_manager_a.example".jobs VALUES ('54321', 54321, 'starved', 2, 639334719132796092, 1, 1, 639334719134334666, 1, NULL, 639334719134334666, NULL, NULL, NULL, NULL);
INSERT INTO "token_manager_a.example".jobs VALUES ('54321', 54321, 'held', 2, 639334719132796092, 1, 0, 639334719132796092, 0, 1, 639334719132796092, NULL, NULL, NULL, NULL);
INSERT INTO "token_manager_a.example".listener_key VALUES ('\x09f0c9f09c252eed6e8f9c43b39a75a5f00642e23de5e46bf16a6df720e514e9e6ba5bd523a485463eab0577d40b1b6a1e00d7927e49cafe9e2d8314a8175f58db039b5ac910769745639817ad3f1bda0095b368a710d562d69040f6542400455fd5f6e7fada3d6fa91e910a38461c2e5152a8bc013e1f7656bebf9091aa8f84343730d9b500161aab41b64afce3973162f4b2fac79d07d854b5d4a884109c9dc950580954244cbc5faa1c2c10818e6942a1ade1ef4e9b9c5c093be3f545f9a9f4c79af71bb7480ab63e2a3f5766870a3a296c9eb3820d54c6becbceb83bb7b874e6173420d9bcd92be49f5a2301c82b9dee3bef28af769c93a8c7f58f13217fa208c4d5037c89ec27f7dc2d2eac34fce9c10394');
INSERT INTO "token_manager_a.example".pruned VALUES (0, 0);
INSERT INTO "token_manager_a.example".tokens VALUES ('54321', 54321, 'released', 'default', '8ad4c342b503b5ac9bbe9537f371145718cc6ca3e79911f95c5f355f9bb7c568', 639334731130000000, '\x09f0c9f09c252eed6e8f9c43b39a75a5f00642e27fc952d41d14546419533d4b1494d156f0309979ef15c7bf9aa49e7792bc5fe7165ab37b25f2e6bcab4858bf00ab666e83e2882a0d2c90aed0da0e977d455053414101b910654e9e478e1a2a223a41afa2e7dabcb36355c4de9794b0d4b30e037f58c83ac329aa316425ea9ae6bb22b43c1229b8cd02a1fa0c1fb50ca39ebbaf1c691cff9802eb15916e28c9b8f1c99934f45657be031b215f8ee20c436b0e9698bffcdb90b6b25b085af7905d44c81b1b9a362981fd21e8f20d3d9bcf7c61d78715658fe7c9ef30dd2a26fd93d90020cee3b7f53f4a7cbdb0261a34b10fd6ad9b2532b0b863eb46040a784fa30b82bfd2d159ecd423cba12d93745f10e1fb6b9718d2ecc4898adca9a24e2b33b0505bc38068e713262b51f9822bbd7c2bd1c74339e85f4009878155f4dbbeb34f4ba824da6dddd4b2a8999a881df6d3ff7344287dbf3659e602e7288135d6ff5dd6c840b41135cf88f483c9c9460f81ecbdd5b7fc8c58eed15e98d7c04a72eb5edb1c82ac658435111fe98d864a742f28b2a92abfc2f115d1029fd1e02017a211488d745aaf6fb32f7d32a85bb7d50c48f1656a1462e5a2a4a8c30d6c7ede59ae526f68b1a76c6fea3f37007c0fc6a2b5c2dab9b0aa2ce1994aa2b97835cb8cd25a69bd2e175aa797d3079e962d676525fd3a29b74a20d69cf02a96db6102d971922c33ac4e913ff37e37c51369190ee0d630e1034ae8513da90dc94ff16feeab003bb7cdfbb0c70448c1ba9c085ed0a06fc5e875d84a96016f183b2371a07bae046704ad9e042015c0c3aab7a62547088b086d873ebf45f3a134cc6a127f83aa5fe209438b3d48cbaf566ae0ad78af073b8149fa1612ff603fb76d5a887193e2117b505932cb4046bd3b2ef889c93d053abea6ee49ad90179b380c5c3336449cc6d7fa40de6559ed81425b9c4dd71016acc24ceed75393dd7f52b7b6b30fcfe327b39f22fc3129716f8fe815b02762e254c338149ef3317327ca5a9e03ad8035c5ce8a764eb6a8ee406ad335bc2718ba1f0eb961c37961037912e09e39c943b522b4c7a3800f336c746a56470c6e3fc69ddff2b372b1bf0de450bea9cb8a2bbef60ef5bde17139578f2f4e6e028d692c89b23c07d479f9eae64d3274bf36e62ab34c3638da05ea2575152df85cd65860242d3b3bfe459f50f6d2e65ef2642fae7be3135ad13e85654a93125a2cdb0f1741e2c404317605ff8bf79699e04ab22a324e34f0e69df3141382443275e62a4b77f3');
ALTER TABLE ONLY token_manager.credentials
    ADD CONSTRAINT credentials_pkey PRIMARY KEY (owner, uid, provider, name);
ALTER TABLE ONLY token_manager.hosts
    ADD CONSTRAINT hosts_pkey PRIMARY KEY (name);
ALTER TABLE ONLY "token_manager_a.example".audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY "token_manager_a.example".cursors
    ADD CONSTRAINT cursors_pkey PRIMARY KEY (reader);
ALTER TABLE ONLY "token_manager_a.example".declarations
    ADD CONSTRAINT declarations_digest_key UNIQUE (digest);
ALTER TABLE ONLY "token_manager_a.example".declarations
    ADD CONSTRAINT declarations_pkey PRIMARY KEY (number);
ALTER TABLE ONLY "token_manager_a.example".events
    ADD CONSTRAINT events_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY "token_manager_a.example".holds
    ADD CONSTRAINT holds_id_key UNIQUE (id);
ALTER TABLE ONLY "token_manager_a.example".holds
    ADD CONSTRAINT holds_pkey PRIMARY KEY (number);
ALTER TABLE ONLY "token_manager_a.example".jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (owner, uid, id);
ALTER TABLE ONLY "token_manager_a.example".refused_needs
    ADD CONSTRAINT refused_needs_pkey PRIMARY KEY (owner, uid, provider, name);
ALTER TABLE ONLY "token_manager_a.example".tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (owner, uid, provider, name, slot);
CREATE INDEX audit_by_job ON "token_manager_a.example".audit USING btree (job, sequence) WHERE (job IS NOT NULL);
CREATE INDEX audit_by_owner ON "token_manager_a.example".audit USING btree (owner, uid, sequence) WHERE (owner IS NOT NULL);
CREATE INDEX audit_by_token ON "token_manager_a.example".audit USING btree (token_id, sequence) WHERE (token_id IS NOT NULL);
CREATE INDEX events_by_owner ON "token_manager_a.example".events USING btree (owner, uid, sequence);
CREATE INDEX held_jobs ON "token_manager_a.example".jobs USING btree (owner, uid, id, hold) WHERE (hold IS NOT NULL);
CREATE INDEX tokens_by_expiry ON "token_manager_a.example".tokens USING btree (expires_at);
