using System.Security.Cryptography;
using System.Text;
using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>In the order in which a run passes through them. The store keeps these by number.</summary>
public enum Phase
{
    Queued = 0,
    StageIn = 1,
    Execute = 2,
    StageOut = 3,
}

public static class Phases
{
    /// <summary>The phase as users write it.</summary>
    public static string Word(this Phase phase) => phase switch
    {
        Phase.StageIn => "stage-in",
        Phase.Execute => "execute",
        Phase.StageOut => "stage-out",
        _ => "queued",
    };
}

/// <summary>The store keeps these by name.</summary>
public enum Isolation
{
    Shared,
    Job,
    Node,
}

/// <summary>What one access token is for. No scopes means the whole grant.</summary>
public sealed record Need(CredentialKey Credential, ScopeSet Scopes, Audience? Audience)
{
    public const int MaxScopes = 256;

    /// <summary>The longest that its token should live, in whole seconds. An issuer that gives longer is reported.</summary>
    public TimeSpan? MaxLife { get; init; }

    /// <summary>True in a declaration with isolation node.</summary>
    public bool IsBound { get; init; }

    /// <summary>The part that an issuer may refuse.</summary>
    internal Need ForAnyLife => MaxLife is null ? this : this with { MaxLife = null };
}

/// <summary>A need in a phase, with the label that tells it from the phase's others.</summary>
public sealed record DeclaredNeed(Phase Phase, Name Label, Need Need);

/// <summary>What a job needs in each phase. Equal declarations have the same <see cref="Digest"/>.</summary>
public sealed class Declaration
{
    private readonly DeclaredNeed[][] byPhase;

    public Declaration(Isolation isolation, IEnumerable<DeclaredNeed> needs)
    {
        Isolation = isolation;
        var bound = isolation == Isolation.Node;
        Needs = [.. needs.OrderBy(n => n.Phase).Select(n => n with { Need = n.Need with { IsBound = bound } })];
        byPhase = [.. Enum.GetValues<Phase>().Select(phase => Needs.Where(n => n.Phase == phase).ToArray())];
        var lines = Needs.Select(n => string.Join(
            '\t', (int)n.Phase, n.Label, n.Need.Credential.Provider, n.Need.Credential.Name, n.Need.Scopes, n.Need.Audience)
            + (n.Need.MaxLife is { } life ? $"\t{life.Ticks}" : ""));
        var text = $"{isolation}\n{string.Join('\n', lines)}";
        Digest = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)));
        Size = text.Length;
        Credentials = [.. Needs.Select(n => n.Need.Credential).Distinct()];
    }

    public Isolation Isolation { get; }

    public IReadOnlyList<DeclaredNeed> Needs { get; }

    public string Digest { get; }

    internal int Size { get; }

    internal CredentialKey[] Credentials { get; }

    public IReadOnlyList<DeclaredNeed> In(Phase phase) => byPhase[(int)phase];
}
