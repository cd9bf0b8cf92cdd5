namespace TokenManager.Storage.Sqlite;

/// <summary>
/// The steps from an empty database to the current format, in SQL that SQLite 3.34 knows. A released step is never edited.
/// Times are .NET ticks in UTC.
/// </summary>
internal static class Migrations
{
    public static IReadOnlyList<string> All { get; } = [First, Second];

    private const string First = """
        CREATE TABLE epoch (epoch TEXT NOT NULL);

        CREATE TABLE key_ring (master_key TEXT NOT NULL, wrapped BLOB NOT NULL);

        CREATE TABLE listener_key (key BLOB NOT NULL);

        CREATE TABLE credentials (
            owner TEXT NOT NULL, uid INTEGER NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL,
            details TEXT NOT NULL, refresh_token BLOB,
            PRIMARY KEY (owner, uid, provider, name));

        CREATE TABLE tokens (
            owner TEXT NOT NULL, uid INTEGER NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL, slot TEXT NOT NULL,
            expires_at INTEGER NOT NULL, token BLOB NOT NULL,
            PRIMARY KEY (owner, uid, provider, name, slot));
        CREATE INDEX tokens_by_expiry ON tokens (expires_at);

        CREATE TABLE declarations (number INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, declaration TEXT NOT NULL);

        CREATE TABLE holds (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, cause TEXT NOT NULL, since INTEGER NOT NULL);

        CREATE TABLE jobs (
            owner TEXT NOT NULL, uid INTEGER NOT NULL, id TEXT NOT NULL, declaration INTEGER NOT NULL,
            added_at INTEGER NOT NULL, by_scheduler INTEGER NOT NULL, phase INTEGER NOT NULL, phase_since INTEGER NOT NULL,
            run INTEGER NOT NULL, hold INTEGER, seen_at INTEGER NOT NULL, abandon_after INTEGER, run_name TEXT, tickets TEXT,
            node TEXT, PRIMARY KEY (owner, uid, id)) WITHOUT ROWID;
        CREATE INDEX held_jobs ON jobs (owner, uid, id, hold) WHERE hold IS NOT NULL;

        CREATE TABLE pruned (events INTEGER NOT NULL, audit INTEGER NOT NULL);
        INSERT INTO pruned (events, audit) VALUES (0, 0);

        CREATE TABLE events (
            sequence INTEGER PRIMARY KEY, kind TEXT NOT NULL, time INTEGER NOT NULL,
            owner TEXT NOT NULL, uid INTEGER NOT NULL, jobs TEXT NOT NULL, cause TEXT);
        CREATE INDEX events_by_owner ON events (owner, uid);

        CREATE TABLE cursors (reader TEXT PRIMARY KEY, sequence INTEGER NOT NULL) WITHOUT ROWID;

        CREATE TABLE audit (
            sequence INTEGER PRIMARY KEY, time INTEGER NOT NULL, action TEXT NOT NULL, actor TEXT,
            owner TEXT, uid INTEGER, detail TEXT NOT NULL, provider TEXT, name TEXT, job TEXT, token_id TEXT);
        CREATE INDEX audit_by_token ON audit (token_id) WHERE token_id IS NOT NULL;
        CREATE INDEX audit_by_job ON audit (job) WHERE job IS NOT NULL;
        CREATE INDEX audit_by_owner ON audit (owner, uid) WHERE owner IS NOT NULL;
        """;

    // A job that a scheduler added and that names none is the default scheduler's. An event is its first job's scheduler's.
    // Refused needs were the last property of a credential's details, and the login's id the first.
    private const string Second = """
        ALTER TABLE jobs ADD COLUMN scheduler TEXT;
        ALTER TABLE jobs ADD COLUMN run_since INTEGER;
        ALTER TABLE jobs ADD COLUMN urls_digest INTEGER;

        ALTER TABLE events ADD COLUMN scheduler TEXT;
        UPDATE events SET scheduler = 'default' WHERE EXISTS (
            SELECT 1 FROM jobs WHERE jobs.owner = events.owner AND jobs.uid = events.uid AND by_scheduler = 1
                AND id = substr(events.jobs, 1, instr(events.jobs || ' ', ' ') - 1));

        CREATE TABLE refused_needs (
            owner TEXT NOT NULL, uid INTEGER NOT NULL, provider TEXT NOT NULL, name TEXT NOT NULL,
            login_id TEXT NOT NULL, needs TEXT NOT NULL,
            PRIMARY KEY (owner, uid, provider, name));
        INSERT INTO refused_needs (owner, uid, provider, name, login_id, needs)
            SELECT owner, uid, provider, name, substr(details, length('{"login_id":"') + 1, 36),
                rtrim(substr(details, instr(details, '"refused_needs":[') + length('"refused_needs":')), '}')
            FROM credentials WHERE instr(details, '"refused_needs":[{') > 0;
        """;
}
