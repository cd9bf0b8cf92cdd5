namespace TokenManager.HTCondor.Tests;

public sealed class PoolCheckTests
{
    private const string Ligo = "LIGO_TOKEN_URL = https://issuer.test\nLIGO_CLIENT_ID = ";

    [Theory]
    [InlineData($"{Ligo}ours\nVAULT_CREDMON_PROVIDER_NAMES = *\nLOCAL_CREDMON_PROVIDER_NAME = \nAZURE_CLIENT_ID = x", null)]
    [InlineData($"{Ligo}theirs", "the service ligo has the OAuth client theirs")]
    [InlineData("OAUTH2_CREDMON_PROVIDER_NAMES = ligo, box", "OAuth service box")]
    [InlineData("PELICAN_CREDMON_PROVIDER_NAMES = osdf", "OAuth service osdf")]
    [InlineData("CLIENT_CREDMON_PROVIDER_NAMES = ligo", "the service ligo gives tokens with no login")]
    [InlineData("SEC_CREDENTIAL_GETTOKEN_OPTS = -a vault.test", "in Vault")]
    [InlineData("CONDOR_VERSION = 23.9.6\nSEC_CREDENTIAL_PRODUCER = /p", "would lose Kerberos")]
    [InlineData("CONDOR_VERSION = 25.0.1\nSEC_CREDENTIAL_PRODUCER = /p", null)]
    [InlineData("TOKEN_MANAGER_BRIDGE_SOCKET = /s\nEVENT_LOG_FORMAT_OPTIONS = JSON", "EVENT_LOG_FORMAT_OPTIONS lacks UTC")]
    public void What_cannot_be_served_is_named(string settings, string? error)
    {
        var first = Check(settings).Errors.FirstOrDefault()?.Message;
        Assert.True(error is null ? first is null : first?.Contains(error, StringComparison.Ordinal) == true, first);
    }

    [Theory]
    [InlineData($"{Ligo}ours", "LIGO_CLIENT_ID")]
    [InlineData("OAUTH2_CREDMON_PROVIDER_NAMES = ligo", "remove it from OAUTH2")]
    [InlineData("VAULT_CREDMON_PROVIDER_NAMES = ligo", "add it to VAULT")]
    [InlineData($"{Ligo}ours\nVAULT_CREDMON_PROVIDER_NAMES = ligo tokenmanager", null)]
    public void Service_that_version_25_would_keep_from_the_storer_is_refused_from_the_switch_on(string settings, string? remedy)
    {
        Assert.Empty(Check($"CONDOR_VERSION = 23.9.6\n{settings}").Warnings);
        var before = Check($"CONDOR_VERSION = 25.0.1\n{settings}");
        Assert.Empty(before.Errors);
        Assert.Equal(remedy is null ? [] : [true], before.Warnings.Select(warning => warning.Remedy.Contains(remedy!)));
        Assert.Subset(
            Check($"CONDOR_VERSION = 25.0.1\n{settings}\nTOKEN_MANAGER_BRIDGE_SOCKET = /s").Errors.ToHashSet(),
            before.Warnings.ToHashSet());
    }

    private static PoolCheck Check(string settings) => new(
        new PoolSettings(settings),
        new()
        {
            IsScheduler = true,
            TicketAddress = "submit.test:9619",
            Providers = { new ProviderStatus { Name = "ligo", ClientId = "ours" } },
        });
}
