namespace TokenManager.Core.Values;

/// <summary>
/// A Unix account. Name and uid must both match, so that neither one, given to someone else, passes anything on.
/// </summary>
public sealed record Owner(string Name, uint Uid)
{
    public override string ToString() => Printable.Excerpt(Name);
}
