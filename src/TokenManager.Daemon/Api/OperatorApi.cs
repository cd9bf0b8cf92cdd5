using System.Globalization;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using TokenManager.Core;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Reloading;

namespace TokenManager.Daemon.Api;

internal sealed class OperatorApi(Broker broker, Reloader reloader) : V1.OperatorService.OperatorServiceBase
{
    private const int MaxWarnings = 100;

    public override Task<V1.ReloadResponse> Reload(V1.ReloadRequest request, ServerCallContext context)
    {
        var (errors, warnings) = reloader.Reload(Call.Of(context).Caller);
        return Task.FromResult(new V1.ReloadResponse { Errors = { errors }, Warnings = { warnings } });
    }

    public override async Task<V1.ListAuditResponse> ListAudit(V1.ListAuditRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var all = request is { AllVisible: true, Owner.Length: 0 } && call.MayActForOthers;
        var query = new AuditQuery(Paging.Size(request.PageSize) + 1)
        {
            Owner = all ? null : (await call.OwnerAsync(request.Owner)).Owner,
            Before = Paging.Position(request.PageToken) is not { } position ? null
                : long.TryParse(position, NumberStyles.None, null, out var before) ? before
                : throw Paging.BadToken(),
            Since = Requests.Time(request.Since, "since"),
            Provider = Requests.OptionalProvider(request.Provider),
            Job = request.JobId.Length == 0 ? null : Requests.Job(request.JobId),
            TokenId = request.TokenId.Length == 0 ? null : request.TokenId,
            Action = request.Action.Length == 0 ? null : Action(request.Action),
        };

        await broker.SavedAsync();
        var records = await broker.Store.ReadAuditAsync(query, context.CancellationToken);
        var response = new V1.ListAuditResponse();
        response.NextPageToken = Paging.Fill(
            response.Records, records.Select(record => (ToWire(record.Item), $"{record.Sequence}")), request.PageSize);
        return response;
    }

    public override async Task<V1.RevokeCredentialsResponse> RevokeCredentials(
        V1.RevokeCredentialsRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var provider = Requests.OptionalProvider(request.Provider);
        if (provider is null && request.Owner.Length == 0)
        {
            throw RefusedException.BadInput(
                "the request names neither an owner nor a provider", "name whose credentials are to be revoked");
        }

        // By name, not by uid, so that nothing stays from an earlier account of that name.
        var owners = request.Owner.Length == 0 ? broker.Owners : [await call.OwnerAsync(request.Owner)];
        var results = await Task.WhenAll(
            owners.Union(broker.Owners.Where(owner => owner.Owner.Name == request.Owner))
                .SelectMany(owner => owner.Status
            .Credentials()
            .Where(view => (provider ?? view.Key.Provider) == view.Key.Provider)
            .Select(async view =>
                (
                    view,
                    Result: await owner.Credentials.RemoveAsync(view.Key, request.Force, AuditAction.Revoke, call.Caller)))));
        var warnings = results.SelectMany(r =>
            (r.Result.Ok(out var removed, out var refusal) ? removed.Warnings : [$"{refusal.Message}; {refusal.Remedy}"])
                .Select(text => $"{r.view.Owner}: {text}"));
        return new V1.RevokeCredentialsResponse
        {
            Deleted = results.Count(r => r.Result.Refusal is null),
            Kept = results.Count(r => r.Result.Refusal is not null),
            Warnings = { warnings.Take(MaxWarnings) },
        };
    }

    private static string Word(AuditAction action) => action.ToString().ToLowerInvariant();

    private static AuditAction Action(string word)
    {
        var all = System.Enum.GetValues<AuditAction>();
        return all.Cast<AuditAction?>()
            .FirstOrDefault(action => word.Equals(Word(action!.Value), StringComparison.OrdinalIgnoreCase))
            ?? throw RefusedException.BadInput(
                $"'{Printable.Line(word, 40)}' is not an audited action", $"use one of: {string.Join(' ', all.Select(Word))}");
    }

    private static V1.AuditRecord ToWire(AuditRecord record) => new()
    {
        Time = record.Time.ToTimestamp(),
        Action = Word(record.Action),
        Actor = record.Actor ?? "",
        Owner = record.Owner?.Name ?? "",
        Provider = record.Credential?.Provider.ToString() ?? "",
        CredentialName = record.Credential?.Name.ToString() ?? "",
        JobId = record.Job?.ToString() ?? "",
        TokenId = record.TokenId ?? "",
        Detail = record.Detail,
    };
}
