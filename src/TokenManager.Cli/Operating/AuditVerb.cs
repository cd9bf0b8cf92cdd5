using System.CommandLine;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Tokens;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Operating;

internal sealed class AuditVerb : Verb
{
    private const int DefaultLimit = 100;

    private readonly Option<string> tokenId = OptionFactory.Text(
        "--token-id", "JTI", "Only this token: finds its owner and jobs");
    private readonly Option<string> tokenFile =
        OptionFactory.Text("--token-file", "FILE", "The same, from the token itself; - is standard input. Only its id is sent");

    private readonly Option<string> owner = OptionFactory.Text("--owner", "ACCOUNT", "Only this owner");
    private readonly Option<string> job = OptionFactory.Text("--job", "ID", "Only this job");
    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "Only this provider");
    private readonly Option<string> action = OptionFactory.Text(
        "--action", "A", "Only this action, such as login, token or hold");
    private readonly Option<TimeSpan?> since = OptionFactory.Duration("--since", "Only so far back, such as 2h");
    private readonly Option<int?> limit = OptionFactory.Number(
        "--limit", int.MaxValue, $"At most so many. Default: {DefaultLimit}, or all for one token or with --json");

    private readonly Option<bool> json = OptionFactory.Json();

    public AuditVerb()
        : base("audit", "List the audit trail, newest first") =>
        Takes(tokenId, tokenFile, owner, job, provider, action, since, limit, json);

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(tokenFile, tokenId);
        var id = call.Has(tokenFile)
            ? IdOf(TokenInput.ReadAccessToken(call.Text(tokenFile), mustBePrivate: false))
            : call.Text(tokenId);
        var most = call.Get(limit) ?? (id != "" || call.Get(json) ? int.MaxValue : DefaultLimit);
        var request = new ListAuditRequest
        {
            Owner = call.Text(owner),
            AllVisible = !call.Has(owner),
            TokenId = id,
            JobId = call.Text(job),
            Provider = call.Text(provider),
            Action = call.Text(action).ToLowerInvariant(),
            Since = (call.Now - call.Get(since))?.ToTimestamp(),
            PageSize = Math.Min(most, 1000),
        };
        var records = Invocation.PagesAsync<AuditRecord>(async token =>
        {
            request.PageToken = token;
            var page = await call.CallAsync(call.Client.Operator.ListAuditAsync, request);
            return (page.Records, page.NextPageToken);
        }).Take(most);
        records = call.UnlessUnknownProvider(records, request.Provider);
        if (call.Get(json))
        {
            await Json.PrintArrayAsync(records.Select(ToJson));
            return ExitCode.Done;
        }

        var count = await Listing.PrintAsync(["TIME", "ACTION", "OWNER", "LOGIN", "JOB", "DETAIL"], records.Select(Row));
        if (count == 0 || (count == most && !call.Has(limit)))
        {
            Terminal.Say(count == 0 ? "No records match." : $"These are the newest {most}; --limit shows more.");
        }

        return ExitCode.Done;
    }

    // The id under which the daemon records a token: its jti claim or, if it has no usable one, its hash.
    private static string IdOf(string token)
    {
        try
        {
            if (TokenClaims.Decode(token, "").Claims["jti"] is JsonValue jti && jti.TryGetValue(out string? id)
                && id.Length is > 0 and <= 200 && Printable.Line(id) == id)
            {
                return id;
            }
        }
        catch (BadInputException)
        {
            // It is no JWT.
        }

        return $"sha256:{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(token)))[..32]}";
    }

    private static Cell[] Row(AuditRecord record)
    {
        string[] detail =
        [
            record.Actor == "" || record.Actor == record.Owner ? "" : $"by {record.Actor}",
            record.TokenId == "" ? "" : $"id {record.TokenId}",
            record.Detail,
        ];
        string?[] cells =
        [
            Format.Time(record.Time), record.Action, record.Owner, Format.Login(record.Provider, record.CredentialName),
            record.JobId, string.Join("; ", detail.Where(part => part != "")),
        ];
        return [.. cells.Select(cell => new Cell(Json.OrNull(cell) ?? "-"))];
    }

    private static JsonObject ToJson(AuditRecord record) => new()
    {
        ["time"] = Format.Time(record.Time),
        ["action"] = record.Action,
        ["actor"] = Json.OrNull(record.Actor),
        ["owner"] = Json.OrNull(record.Owner),
        ["provider"] = Json.OrNull(record.Provider),
        ["name"] = Json.OrNull(record.CredentialName),
        ["job_id"] = Json.OrNull(record.JobId),
        ["token_id"] = Json.OrNull(record.TokenId),
        ["detail"] = Json.OrNull(record.Detail),
    };
}
