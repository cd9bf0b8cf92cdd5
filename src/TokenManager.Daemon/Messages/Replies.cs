using Google.Protobuf.WellKnownTypes;
using TokenManager.Core.Delivery;
using TokenManager.Core.Issuers;
using TokenManager.Core.Logins;
using TokenManager.Core.Views;

namespace TokenManager.Daemon.Messages;

/// <summary>Puts the core's views into the API's messages.</summary>
internal static class Replies
{
    public static V1.StartLoginResponse LoginStarted(LoginAsk ask, LoginPrompt? prompt) => new()
    {
        Flow = ask.Flow.ToWire(),
        Address = prompt?.Address ?? "",
        UserCode = prompt?.UserCode ?? "",
        AddressWithCode = prompt?.AddressWithCode ?? "",
        ExpiresAt = prompt?.ExpiresAt.ToTimestamp(),
        Scopes = { Texts(ask.Scopes) },
        Audiences = { Texts(ask.Audiences) },
    };

    public static V1.StartLoginResponse ToWire(this StartedLogin login)
    {
        var response = LoginStarted(login.Ask, login.Prompt);
        (response.LoginId, response.Provider, response.Name) = ($"{login.Id}", $"{login.Key.Provider}", $"{login.Key.Name}");
        response.Warnings.Add(login.Warnings);
        return response;
    }

    public static V1.TokenWatch ToWire(this TokenWatchView watch) => new()
    {
        Purpose = watch.Purpose,
        Provider = watch.Key.Provider.ToString(),
        CredentialName = watch.Key.Name.ToString(),
        ExpiresAt = watch.ExpiresAt?.ToTimestamp(),
        Problem = watch.Problem?.ToWire(),
    };

    public static V1.AccessToken ToWire(this LabelledToken labelled)
    {
        var token = labelled.Token.ToWire();
        token.Label = labelled.Label.ToString();
        token.Target = labelled.Target is var (prefixes, federation)
            ? new V1.TokenTarget { UrlPrefixes = { prefixes.Split(' ') }, Federation = federation ?? "" }
            : null;
        return token;
    }

    public static V1.AccessToken ToWire(this AccessToken token) => new()
    {
        Value = token.Value.Reveal(),
        ExpiresAt = token.ExpiresAt.ToTimestamp(),
        Id = token.Id,
        Scopes = { Texts(token.Scopes) },
        Audiences = { Texts(token.Audiences) },
        ScopesUnconfirmed = token.ScopesUnconfirmed,
        AudiencesUnconfirmed = token.AudiencesUnconfirmed,
    };

    public static V1.Job ToWire(this JobView view) => new()
    {
        Owner = view.Job.Owner.Name,
        JobId = view.Job.Id.ToString(),
        Phase = view.Job.Phase.ToWire(),
        Hold = view.Job.Hold is { } hold ? new V1.Hold { Cause = hold.Cause.ToWire(), Since = hold.Since.ToTimestamp() } : null,
        Run = view.Job.Run,
        RunName = view.Job.RunName?.ToString() ?? "",
        NodeAddress = view.Job.Node?.ToString() ?? "",
        Warning = view.Warning ?? "",
        AddedByScheduler = view.Job.Scheduler is not null,
        Scheduler = view.Job.Scheduler?.ToString() ?? "",
        AddedAt = view.Job.AddedAt.ToTimestamp(),
        PhaseSince = view.Job.PhaseSince.ToTimestamp(),
        TokenExpiresAt = view.TokenExpiresAt?.ToTimestamp(),
        NextRenewalAt = view.NextRenewalAt?.ToTimestamp(),
        Problem = view.Problem?.ToWire(),
    };

    public static V1.Declaration ToWire(this Declaration declaration) => new()
    {
        StageIn = { declaration.In(Phase.StageIn).Select(ToWire) },
        Execute = { declaration.In(Phase.Execute).Select(ToWire) },
        StageOut = { declaration.In(Phase.StageOut).Select(ToWire) },
        Isolation = declaration.Isolation switch
        {
            Isolation.Shared => V1.Isolation.Shared,
            Isolation.Job => V1.Isolation.Job,
            _ => V1.Isolation.Node,
        },
    };

    public static V1.Credential ToWire(this CredentialView view) => new()
    {
        Owner = view.Owner.Name,
        Provider = view.Key.Provider.ToString(),
        Name = view.Key.Name.ToString(),
        State = view.Lapsed ? V1.CredentialState.Lapsed : V1.CredentialState.Active,
        Scopes = { Texts(view.Scopes) },
        Audiences = { Texts(view.Audiences) },
        Subject = view.Identity?.Subject ?? "",
        DisplayName = view.Identity?.DisplayName ?? "",
        Flow = view.Flow.ToWire(),
        LoggedInAt = view.LoggedInAt.ToTimestamp(),
        RefreshedAt = view.RefreshedAt.ToTimestamp(),
        ExpiresAt = view.ExpiresAt?.ToTimestamp(),
        NextRenewalAt = view.NextRenewalAt?.ToTimestamp(),
        Jobs = view.Jobs,
        Problem = view.Problem?.ToWire(),
        Warning = view.Warning ?? view.ProbeWarning ?? "",
        RequestKnown = view.Request is not null,
        RequestedScopes = { view.Request?.Scopes ?? ScopeRequest.Empty },
        RequestedAudiences = { Texts(view.Request?.Audiences ?? []) },
    };

    public static V1.Phase ToWire(this Phase phase) => phase switch
    {
        Phase.StageIn => V1.Phase.StageIn,
        Phase.Execute => V1.Phase.Execute,
        Phase.StageOut => V1.Phase.StageOut,
        _ => V1.Phase.Queued,
    };

    public static V1.LoginFlow ToWire(this LoginFlow flow) => flow switch
    {
        LoginFlow.Device => V1.LoginFlow.Device,
        LoginFlow.Code => V1.LoginFlow.Code,
        LoginFlow.ClientCredentials => V1.LoginFlow.ClientCredentials,
        LoginFlow.Exchange => V1.LoginFlow.Exchange,
        _ => V1.LoginFlow.Import,
    };

    public static IEnumerable<string> Texts<T>(IEnumerable<T> items)
        where T : notnull => items.Select(item => item.ToString()!);

    public static V1.Need ToWire(this DeclaredNeed declared) => new(declared.Need.ToWire()) { Label = declared.Label.ToString() };

    public static V1.Need ToWire(this Need need) => new()
    {
        Provider = need.Credential.Provider.ToString(),
        CredentialName = need.Credential.Name.ToString(),
        Scopes = { need.ScopesInOrder },
        Audience = need.Audiences.ToString(),
        MaxLife = need.MaxLife?.ToDuration(),
    };
}
