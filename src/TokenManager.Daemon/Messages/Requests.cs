using System.Net;
using Google.Protobuf.Collections;
using Google.Protobuf.WellKnownTypes;
using TokenManager.Daemon.Configuration;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Messages;

/// <summary>Parses what a request says into the core's types, or refuses it.</summary>
internal static class Requests
{
    private const int MaxNamed = Core.Model.Need.MaxScopes;
    private const int MaxJobIds = 10_000;
    private const int MaxNeedsInPhase = 16;
    private static readonly TimeSpan ShortestLife = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestSpan = TimeSpan.FromDays(3650);

    public static Name Provider(string text) => Name.Parse(text, "provider").OrRefuse();

    public static Name? OptionalProvider(string text) => text.Length == 0 ? null : Provider(text);

    public static CredentialKey Key(string provider, string name, DaemonConfiguration settings) => new(
        OptionalProvider(provider) ?? settings.DefaultProvider ?? throw RefusedException.BadInput(
            "no provider is named, and the daemon has no default_provider",
            settings.Providers.Count > 0
                ? $"name one of: {Text.List(settings.Providers.Select(other => other.Policy.Name))}"
                : "ask the operator to add a [providers.NAME] section to the configuration"),
        CredentialName(name));

    public static Name CredentialName(string text) =>
        text.Length == 0 ? Name.Default : Name.Parse(text, "credential name").OrRefuse();

    public static Name? Label(string text) => text.Length == 0 ? null : Name.Parse(text, "label").OrRefuse();

    public static DataUrl Url(string text)
    {
        try
        {
            return DataUrl.Parse(text);
        }
        catch (BadInputException e)
        {
            throw RefusedException.BadInput(e.Problems[0].Message, e.Problems[0].Remedy);
        }
    }

    public static JobId Job(string text) => JobId.Parse(text).OrRefuse();

    public static JobId[] Jobs(IReadOnlyCollection<string> ids) => ids.Count switch
    {
        0 => throw RefusedException.BadInput("the request names no job", "give at least one job id"),
        > MaxJobIds => throw PastLimit($"a request may name at most {MaxJobIds} jobs", "send them in several requests"),
        _ => [.. ids.Select(Job)],
    };

    public static ScopeRequest Scopes(IEnumerable<string> texts) =>
        ScopeRequest.Parse(string.Join(' ', texts)).OrRefuse() is { Count: <= MaxNamed } scopes
            ? scopes
            : throw PastLimit($"at most {MaxNamed} scopes can be named together", "name a folder that holds them all");

    public static Audience[] Audiences(IEnumerable<string> texts) =>
        Audience.ParseList(string.Join(' ', texts)).OrRefuse() is { Length: <= MaxNamed } audiences
            ? audiences
            : throw PastLimit(
                $"at most {MaxNamed} audiences can be named together", "name only those that your jobs use");

    public static Need Need(V1.Need? need, DaemonConfiguration settings)
    {
        need ??= new V1.Need();
        var key = Key(need.Provider, need.CredentialName, settings);
        return Core.Model.Need.Of(key, NeededScopes(need.Scopes), new(Audiences([need.Audience]))) with
        {
            MaxLife = MaxLife(need.MaxLife),
        };
    }

    public static TimeSpan? MaxLife(Duration? duration) => Span(duration, "max_life") is not { } life ? null
        : life >= ShortestLife ? TimeSpan.FromSeconds((long)life.TotalSeconds)
        : throw RefusedException.BadInput("a maximum token life must be 5s or more", "give a span such as 5m");

    public static IPAddress? Node(string text) =>
        text.Length == 0 ? null
        : NodeAddress.TryParse(text, out var address) ? address
        : throw RefusedException.BadInput("the node's address is not one IP address", "give it like 192.0.2.7, with no port");

    /// <param name="derived">The needs from the declaration's URLs; null if it names none.</param>
    public static Declaration Declaration(
        V1.Declaration? declaration, IReadOnlyList<DeclaredNeed>? derived, DaemonConfiguration settings)
    {
        if (declaration is null || (derived is null && declaration is { StageIn.Count: 0, Execute.Count: 0, StageOut.Count: 0 }))
        {
            throw RefusedException.BadInput("the job declares no need", "name a URL, or a provider for at least one phase");
        }

        (Phase Phase, RepeatedField<V1.Need> Named)[] phases =
        [
            (Core.Model.Phase.StageIn, declaration.StageIn),
            (Core.Model.Phase.Execute, declaration.Execute),
            (Core.Model.Phase.StageOut, declaration.StageOut),
        ];
        return new(
            Isolation(declaration.Isolation),
            phases.SelectMany(p => Needs(p.Phase, p.Named, [.. derived?.Where(need => need.Phase == p.Phase) ?? []], settings)));
    }

    public static Phase? Phase(V1.Phase phase) => phase switch
    {
        V1.Phase.Unspecified => null,
        V1.Phase.Queued => Core.Model.Phase.Queued,
        V1.Phase.StageIn => Core.Model.Phase.StageIn,
        V1.Phase.Execute => Core.Model.Phase.Execute,
        V1.Phase.StageOut => Core.Model.Phase.StageOut,
        _ => throw Unknown("phase", phase),
    };

    public static JobState? State(V1.JobState state) => state switch
    {
        V1.JobState.Unspecified => null,
        V1.JobState.Queued => JobState.Queued,
        V1.JobState.Running => JobState.Running,
        V1.JobState.Held => JobState.Held,
        _ => throw Unknown("state", state),
    };

    public static LoginFlow? Flow(V1.LoginFlow flow) => flow switch
    {
        V1.LoginFlow.Unspecified => null,
        V1.LoginFlow.Device => LoginFlow.Device,
        V1.LoginFlow.Code => LoginFlow.Code,
        V1.LoginFlow.ClientCredentials => LoginFlow.ClientCredentials,
        V1.LoginFlow.Exchange => LoginFlow.Exchange,
        _ => throw Unknown("flow for a login", flow),
    };

    public static TimeSpan? Span(Duration? duration, string field) =>
        duration is null ? null
        : duration is { Seconds: >= 0, Nanos: >= 0 and < 1_000_000_000 } && duration.Seconds <= LongestSpan.TotalSeconds
            ? duration.ToTimeSpan()
        : throw RefusedException.BadInput($"{field} is negative or longer than ten years", "give a span such as 5m");

    public static DateTimeOffset? Time(Timestamp? time, string field) =>
        time is null ? null
        : time is { Seconds: >= 0 and < 253_402_300_800, Nanos: >= 0 and < 1_000_000_000 } ? time.ToDateTimeOffset()
        : throw RefusedException.BadInput($"{field} is not a time after 1970", "give a valid timestamp");

    public static Guid LoginId(string text) => Guid.TryParse(text, out var id)
        ? id
        : throw RefusedException.BadInput("that is not a login id", "use the id that StartLogin gave");

    private static ScopeRequest NeededScopes(IEnumerable<string> texts)
    {
        var scopes = Scopes(texts);
        return scopes.FirstOrDefault(word => !Scope.TryParse(word, out _, out _)) is { } pathless
            ? throw RefusedException.BadInput(
                $"{pathless} has no path, which only a login may leave out", $"name a path, as in {pathless}/data")
            : scopes;
    }

    private static Isolation Isolation(V1.Isolation isolation) => isolation switch
    {
        V1.Isolation.Unspecified or V1.Isolation.Shared => Core.Model.Isolation.Shared,
        V1.Isolation.Job => Core.Model.Isolation.Job,
        V1.Isolation.Node => Core.Model.Isolation.Node,
        _ => throw Unknown("isolation", isolation),
    };

    private static List<DeclaredNeed> Needs(
        Phase phase, RepeatedField<V1.Need> needs, List<DeclaredNeed> derived, DaemonConfiguration settings)
    {
        if (needs.Count + derived.Count > MaxNeedsInPhase)
        {
            throw PastLimit(
                $"a phase may have at most {MaxNeedsInPhase} needs", "put the scopes for one provider and audience in one need");
        }

        var taken = derived.Select(need => $"{need.Label}").ToHashSet();
        if (needs.FirstOrDefault(need => Label(need.Label) is not null && !taken.Add(need.Label)) is { } twice)
        {
            throw RefusedException.BadInput($"two needs in {phase.Word()} have the label {twice.Label}", "give each its own");
        }

        return [.. needs.Select(need => (Parsed: Need(need, settings), need.Label))
            .Select(need => new DeclaredNeed(phase, Label(need.Label) ?? Free(need.Parsed), need.Parsed)), .. derived];

        Name Free(Need need) => Enumerable.Range(1, int.MaxValue)
            .Select(n => need.Credential.Provider.With(n == 1 ? "" : $"-{n}"))
            .First(label => taken.Add(label.ToString()));
    }

    private static RefusedException PastLimit(string message, string remedy) =>
        new(new Refusal(Reason.LimitReached, message, remedy));

    private static RefusedException Unknown<T>(string what, T value) =>
        RefusedException.BadInput($"this daemon knows no {what} {value}", "use a value from its protos");
}
