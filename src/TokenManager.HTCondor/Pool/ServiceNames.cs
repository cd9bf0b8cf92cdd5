namespace TokenManager.HTCondor.Pool;

internal static class ServiceNames
{
    /// <summary>The provider for an OAuth service. HTCondor ignores the case of a service's name.</summary>
    public static ProviderStatus? Serving(this IEnumerable<ProviderStatus> providers, string service) => providers
        .Where(provider => provider.Name.Equals(service, StringComparison.OrdinalIgnoreCase))
        .MaxBy(provider => provider.Name == service);
}
