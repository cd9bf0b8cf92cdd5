namespace TokenManager.Storage.Postgres;

/// <summary>
/// The steps from an empty database to the current format. A released step is never edited. Each has a part for the schema that
/// all daemons share and one for a daemon's own, whose tables are those of the SQLite store.
/// </summary>
internal static class PostgresMigrations
{
    public static IReadOnlyList<(string Shared, string Host)> All { get; } =
        [(FirstShared, FirstHost), (SecondShared, SecondHost)];

    private const string FirstShared = """
        CREATE TABLE hosts (name TEXT PRIMARY KEY, format BIGINT NOT NULL, daemon TEXT, last_commit TEXT);
        CREATE TABLE key_ring (master_key TEXT NOT NULL, wrapped BYTEA NOT NULL);
        CREATE TABLE credentials (
            owner TEXT NOT NULL, uid BIGINT NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL,
            details TEXT NOT NULL, refresh_token BYTEA,
            PRIMARY KEY (owner, uid, provider, name));
        """;

    private const string FirstHost = """
        CREATE TABLE epoch (epoch TEXT NOT NULL);
        CREATE TABLE listener_key (key BYTEA NOT NULL);
        CREATE TABLE refused_needs (
            owner TEXT NOT NULL, uid BIGINT NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL,
            login_id TEXT NOT NULL, needs TEXT NOT NULL,
            PRIMARY KEY (owner, uid, provider, name));
        CREATE TABLE tokens (
            owner TEXT NOT NULL, uid BIGINT NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL, slot TEXT NOT NULL,
            expires_at BIGINT NOT NULL, token BYTEA NOT NULL,
            PRIMARY KEY (owner, uid, provider, name, slot));
        CREATE INDEX tokens_by_expiry ON tokens (expires_at);

        CREATE TABLE declarations (number BIGINT PRIMARY KEY, digest TEXT NOT NULL UNIQUE, declaration TEXT NOT NULL);
        CREATE TABLE holds (number BIGINT PRIMARY KEY, id TEXT NOT NULL UNIQUE, cause TEXT NOT NULL, since BIGINT NOT NULL);
        CREATE TABLE jobs (
            owner TEXT COLLATE "C" NOT NULL, uid BIGINT NOT NULL, id TEXT COLLATE "C" NOT NULL, declaration BIGINT NOT NULL,
            added_at BIGINT NOT NULL, by_scheduler BIGINT NOT NULL, phase BIGINT NOT NULL, phase_since BIGINT NOT NULL,
            run BIGINT NOT NULL, hold BIGINT, seen_at BIGINT NOT NULL, abandon_after BIGINT, run_name TEXT, tickets TEXT,
            node TEXT, PRIMARY KEY (owner, uid, id));
        CREATE INDEX held_jobs ON jobs (owner, uid, id, hold) WHERE hold IS NOT NULL;

        CREATE TABLE pruned (events BIGINT NOT NULL, audit BIGINT NOT NULL);
        INSERT INTO pruned (events, audit) VALUES (0, 0);

        CREATE TABLE events (
            sequence BIGINT PRIMARY KEY, kind TEXT NOT NULL, time BIGINT NOT NULL,
            owner TEXT NOT NULL, uid BIGINT NOT NULL, jobs TEXT NOT NULL, cause TEXT);
        CREATE INDEX events_by_owner ON events (owner, uid, sequence);
        CREATE TABLE cursors (reader TEXT PRIMARY KEY, sequence BIGINT NOT NULL);

        CREATE TABLE audit (
            sequence BIGINT PRIMARY KEY, time BIGINT NOT NULL, action TEXT NOT NULL, actor TEXT,
            owner TEXT, uid BIGINT, detail TEXT NOT NULL, provider TEXT, name TEXT, job TEXT, token_id TEXT);
        CREATE INDEX audit_by_token ON audit (token_id, sequence) WHERE token_id IS NOT NULL;
        CREATE INDEX audit_by_job ON audit (job, sequence) WHERE job IS NOT NULL;
        CREATE INDEX audit_by_owner ON audit (owner, uid, sequence) WHERE owner IS NOT NULL;
        """;

    // The tables stay as they are. A credential's details have more in them, which a daemon of 1.0.0 would drop.
    private const string SecondShared = "SELECT 1";

    private const string SecondHost = """
        ALTER TABLE jobs ADD COLUMN scheduler TEXT, ADD COLUMN run_since BIGINT, ADD COLUMN urls_digest BIGINT;
        ALTER TABLE events ADD COLUMN scheduler TEXT;
        UPDATE events SET scheduler = 'default' WHERE EXISTS (
            SELECT 1 FROM jobs WHERE jobs.owner = events.owner AND jobs.uid = events.uid AND by_scheduler = 1
                AND id = split_part(events.jobs, ' ', 1));
        """;
}
