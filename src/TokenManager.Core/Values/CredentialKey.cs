namespace TokenManager.Core.Values;

/// <summary>Names one of an owner's credentials.</summary>
public sealed record CredentialKey(Name Provider, Name Name)
{
    public override string ToString() => Name == Name.Default ? $"{Provider}" : $"{Provider} ({Name})";
}
