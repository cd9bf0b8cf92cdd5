using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Operating;

/// <summary>A daemon to each test, and what an operator does with it.</summary>
public abstract class OperatorRig : DaemonRig
{
    /// <summary>A second provider's section. It is at the same issuer unless another is named.</summary>
    protected string Provider(string name, string? issuer = null, string? secret = null) => $"""

        [providers.{name}]
        issuer = "{issuer ?? Issuer.Address}"
        client_id = "{Issuer.Rules.ClientId}"
        client_secret_file = "{Installation.WritePrivate($"{name}.secret", secret ?? Issuer.Rules.ClientSecret!)}"

        """;

    protected async Task LoginAtAsync(string provider, string subject = "alice") =>
        await Client.Credentials.ImportCredentialAsync(new()
        {
            Provider = provider,
            Scopes = { Everything },
            RefreshToken = Issuer.MintRefreshToken(subject, $"offline_access {Everything}"),
        });

    protected async Task<IReadOnlyList<AuditRecord>> AuditAsync(string action = "") =>
        (await Client.Operator.ListAuditAsync(new() { AllVisible = true, Action = action })).Records;

    protected static List<JsonNode> Items(Outcome outcome) => [.. JsonNode.Parse(outcome.Output)!.AsArray().OfType<JsonNode>()];
}
