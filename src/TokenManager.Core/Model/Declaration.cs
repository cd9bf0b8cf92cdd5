using System.Security.Cryptography;
using System.Text;

namespace TokenManager.Core.Model;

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

/// <summary>A need in a phase, with the label that tells it from the phase's others.</summary>
public sealed record DeclaredNeed(Phase Phase, Name Label, Need Need)
{
    /// <summary>
    /// The scopes by which the login had chosen its role or identity when the job was added. A logout forgets the request, and
    /// the login that lets the job go on must name them again.
    /// </summary>
    public ScopeRequest Selectors { get; init; } = ScopeRequest.Empty;

    /// <summary>True if the job named no login, and the daemon chose one that is narrower than the default.</summary>
    public bool IsLoginChosen { get; init; }

    /// <summary>Set if the need was derived from URLs.</summary>
    public TokenTarget? Target { get; init; }
}

/// <summary>Where a token may be sent.</summary>
/// <param name="UrlPrefixes">Separated by spaces.</param>
/// <param name="Federation">The address of the federation in which the prefixes lie, if they do.</param>
public sealed record TokenTarget(string UrlPrefixes, string? Federation = null);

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
        var lines = Needs.Select(Line);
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

    /// <summary>True if the two were declared alike, whatever each has taken from the login of its day.</summary>
    internal bool IsDeclaredLike(Declaration other) =>
        Digest == other.Digest || (Isolation == other.Isolation && AsDeclared().SequenceEqual(other.AsDeclared()));

    private IEnumerable<DeclaredNeed> AsDeclared() =>
        Needs.Select(n => new DeclaredNeed(n.Phase, n.Label, n.Need with
        {
            Credential = n.IsLoginChosen ? n.Need.Credential with { Name = Name.Default } : n.Need.Credential,
            ImpliedAudiences = null,
        }));

    // Stored jobs refer to their declaration by its digest, so a part that is absent adds nothing to the line.
    private static string Line(DeclaredNeed declared)
    {
        var (need, (provider, name)) = (declared.Need, declared.Need.Credential);
        return string.Join('\t', (int)declared.Phase, declared.Label, provider, name, need.Scopes, need.Audiences)
            + (need.MaxLife is { } life ? $"\t{life.Ticks}" : "")
            + (need.GroupOrder.Count > 0 ? $"\tgroups {need.GroupOrder}" : "")
            + (need.ImpliedAudiences is { } implied ? $"\timplied {implied}" : "")
            + (declared.Selectors.Count > 0 ? $"\tselectors {declared.Selectors}" : "")
            + (declared.IsLoginChosen ? "\tchosen" : "")
            + (declared.Target is { } target ? $"\tfor {target.UrlPrefixes} {target.Federation}" : "");
    }
}
