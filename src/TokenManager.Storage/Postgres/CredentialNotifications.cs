using System.Globalization;
using Npgsql;
using TokenManager.Storage.Tables;

namespace TokenManager.Storage.Postgres;

/// <summary>
/// NOTIFY and LISTEN. A notification only names a credential, so a false one, which any user of the database can send, costs a
/// read and changes nothing.
/// </summary>
internal static class CredentialNotifications
{
    private const string Channel = "token_manager_credentials";

    /// <summary>The notification goes out when the transaction commits.</summary>
    public static void Tell(ISql database, Owner owner, CredentialKey key) =>
        database.Execute($"SELECT pg_notify('{Channel}', ?1)", $"{owner.Uid} {key.Provider} {key.Name} {owner.Name}");

    public static async Task FollowAsync(
        PostgresServer server, Action<Owner, CredentialKey> changed, Action listening, CancellationToken cancellation)
    {
        try
        {
            await using var connection = await server.OpenSessionAsync(cancellation);
            connection.Notification += (_, news) => Hear(news.Payload, changed);
            const string All = "SELECT concat_ws(' ', uid, provider, name, owner) FROM credentials";
            await RunAsync(connection, $"LISTEN {Channel}", changed, cancellation);
            await RunAsync(connection, All, changed, cancellation);
            listening();
            while (true)
            {
                // The empty query keeps the session from being ended as silent, and shows when the server is gone.
                await connection.WaitAsync(PostgresServer.Silence / 3, cancellation);
                await RunAsync(connection, "SELECT WHERE false", changed, cancellation);
            }
        }
        catch (Exception e) when (server.Explain(e) is { } fault)
        {
            throw fault;
        }
    }

    private static async Task RunAsync(
        NpgsqlConnection connection, string sql, Action<Owner, CredentialKey> changed, CancellationToken cancellation)
    {
        await using var command = new NpgsqlCommand(sql, connection);
        await using var rows = await command.ExecuteReaderAsync(cancellation);
        while (await rows.ReadAsync(cancellation))
        {
            Hear(rows.GetString(0), changed);
        }
    }

    private static void Hear(string payload, Action<Owner, CredentialKey> changed)
    {
        if (payload.Split(' ', 4) is [var number, var providerText, var nameText, var owner]
            && uint.TryParse(number, NumberStyles.None, null, out var uid)
            && Name.Parse(providerText).Ok(out var provider, out _) && Name.Parse(nameText).Ok(out var name, out _))
        {
            changed(new Owner(owner, uid), new CredentialKey(provider, name));
        }
    }
}
