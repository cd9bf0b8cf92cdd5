using System.Security.Cryptography;
using System.Text;
using TokenManager.Core.Grants;
using TokenManager.Core.Holds;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>Describes and records the failures that belong to one need.</summary>
internal static class NeedRefusals
{
    // Past these limits, a refusal still stops the job that met it, but no longer holds the queued ones beforehand.
    private const int MaxRefusedNeeds = 256;
    private const int MaxRefusedSize = 256 << 10;

    public static Refusal ByIssuer(OwnerState state, CredentialKey key, ProviderPolicy policy, IssuerFault fault, TokenAsk sent)
    {
        if (policy.SignsItself)
        {
            return fault.AgainstPolicy(key);
        }

        if (fault.Kind == FaultKind.AudienceRejected && sent.Audiences.Count == 0)
        {
            // The same login again would mend nothing, and only the owner knows which audience is meant.
            return new Refusal(
                Reason.NeedRefused,
                $"{key} gives no usable token unless an audience is named: {fault.Message}",
                $"name your data server with --audience, both in the need and after {LoginCommand.Start(key)} --keep-granted",
                key);
        }

        var login = state.Grants.EntitlementOf(key);
        var need = new Need(key, SciTokens.ScopeSet.Empty, sent.Audiences);
        var isCovered = login?.Audiences.Unnamed(need).Any() != true;
        var what = fault.Kind == FaultKind.AudienceRejected ? $"the audience {sent.Audiences}" : Refusals.Describe(sent);
        var hint = fault.Kind == FaultKind.ScopeRejected && policy.NarrowOnRefresh
            ? ". If this issuer narrows the refresh token along with the access token, the operator must set "
                + "narrow_on_refresh = false"
            : "";
        var message = $"{key} refuses {what}{(isCovered ? ", although your login covers it" : "")}: {fault.Message}{hint}";
        return state.Grants.WithLogin(Reason.NeedRefused, message, key, need);
    }

    /// <summary>
    /// Remembers that the issuer does not meet a need, or with null that it does, and holds or releases its queued jobs.
    /// </summary>
    public static void Record(OwnerState state, Credential credential, Need need, Refusal? refusal, ProviderPolicy policy)
    {
        var (record, known) = (credential.Record, state.Grants.Refused(need));
        if (!state.Has(credential) || (known is null) == (refusal is null))
        {
            return;
        }

        List<RefusedNeed> refused = refusal is null
            ? [.. record.RefusedNeeds.Where(other => other != known)]
            : [.. record.RefusedNeeds, new(need.ForAnyLife, refusal, policy.Fingerprint)];
        if (refusal is not null && (refused.Count > MaxRefusedNeeds || refused.Sum(Size) > MaxRefusedSize))
        {
            return;
        }

        if (record.RefusedNeeds.Count == 0)
        {
            credential.Maintenance.RetriedNeedsAt = state.Clock.Uptime;
        }

        state.Save(credential, record with { RefusedNeeds = refused });
        if (state.Jobs.UseOf(need.ForAnyLife).IsNeeded)
        {
            HoldEvaluator.Review(state, need.Credential);

            // A cause that refuses one need often refuses thousands, and the owner is told once.
            if (refusal is not null && !record.RefusedNeeds.Any(other => state.Jobs.UseOf(other.Need).IsNeeded))
            {
                state.Notify(EventKind.Blocked, refusal);
            }
        }

        static int Size(RefusedNeed r) => $"{r.Need.Scopes}{r.Need.Audiences}{r.Refusal.Message}{r.Refusal.Remedy}".Length;
    }

    public static Refusal ForMismatch(OwnerState state, Need need, TokenMismatch mismatch, ProviderPolicy policy)
    {
        var (key, provider) = (need.Credential, need.Credential.Provider);
        var message = $"the token that {provider} issued{(need.Scopes.Count > 0 ? $" for {Text.List(need.Scopes)}" : "")} "
            + mismatch.Message;
        if (mismatch.Reason == Reason.NeedRefused)
        {
            return state.Grants.WithLogin(Reason.NeedRefused, message, key, need);
        }

        var remedy = mismatch switch
        {
            { IsUnbound: true } => $"use isolation job, and ask the operator to check binds_nodes in [providers.{provider}]",
            { IsBroader: true } => $"ask the operator to set {(policy.TokenExchange ? "" : "token_exchange, ")}ignored_scopes, "
                + $"ignored_audiences or allow_broader_tokens in [providers.{provider}]{OwnLogin(state, need)}",
            _ => $"check the audience, and ask the operator to check audience_parameter in [providers.{provider}]",
        };
        return new Refusal(mismatch.Reason, message, remedy, key);
    }

    // An issuer that narrows nothing still gives each login no more than that login asked for.
    private static string OwnLogin(OwnerState state, Need need)
    {
        var chosen = state.Grants.EntitlementOf(need.Credential)?.Chosen ?? ScopeRequest.Empty;
        var digest = SHA256.HashData(Encoding.UTF8.GetBytes($"{need.Scopes} {need.Audiences}"));
        var own = need.Credential with { Name = Name.Parse($"only-{Convert.ToHexStringLower(digest)[..6]}").Value };
        var command = LoginCommand.Start(own) + LoginCommand.Options(need.ScopesInOrder.Then(chosen), need.Audiences);
        return need.Scopes.Count == 0 || command.Length > 600
            ? ""
            : $". Or give this need a login of its own, and name it in the need as {own.Provider}/{own.Name}: {command}";
    }
}
