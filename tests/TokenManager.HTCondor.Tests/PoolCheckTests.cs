using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.Switching;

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
    [InlineData("LOCAL_CREDMON_TOKEN_AUDIENCE = https://data.test", "the daemon does not sign them")]
    [InlineData("LOCAL_CREDMON_PROVIDER_NAMES = ligo", "the daemon does not sign them")]
    [InlineData("LOCAL_CREDMON_PROVIDER_NAME = unused\nLOCAL_CREDMON_TOKEN_AUDIENCE = https://data.test", null)]
    [InlineData("CONDOR_VERSION = 23.9.6\nSEC_CREDENTIAL_PRODUCER = /p", "would lose Kerberos")]
    [InlineData("CONDOR_VERSION = 25.0.1\nSEC_CREDENTIAL_PRODUCER = /p", null)]
    [InlineData("TOKEN_MANAGER_BRIDGE_SOCKET = /s\nEVENT_LOG_FORMAT_OPTIONS = JSON", "EVENT_LOG_FORMAT_OPTIONS lacks UTC")]
    public void What_cannot_be_served_is_named(string settings, string? error)
    {
        var first = Check(settings).Errors.FirstOrDefault()?.Message;
        Assert.True(error is null ? first is null : first?.Contains(error, StringComparison.Ordinal) == true, first);
    }

    [Theory]
    [InlineData($"{Ligo}ours", "LIGO_CLIENT_ID =")]
    [InlineData("OAUTH2_CREDMON_PROVIDER_NAMES = ligo, box", "OAUTH2_CREDMON_PROVIDER_NAMES = box")]
    [InlineData("VAULT_CREDMON_PROVIDER_NAMES = ligo", "VAULT_CREDMON_PROVIDER_NAMES = ligo tokenmanager")]
    [InlineData("LOCAL_CREDMON_PROVIDER_NAMES = ligo", "LOCAL_CREDMON_PROVIDER_NAMES = unused")]
    public void What_keeps_a_service_from_the_storer_is_refused_after_the_switch_which_takes_it_over(string stock, string line)
    {
        static int Faults(string settings) => Check($"CONDOR_VERSION = 25.0.1\nTOKEN_MANAGER_BRIDGE_SOCKET = /s\n{settings}")
            .Errors.Count(error => error.Message.Contains("does not run the storer"));

        Assert.Equal(1, Faults(stock));
        Assert.Contains(line, Switch(stock));
        var others = stock.Split('\n').Where(old => !old.StartsWith(line.Split(' ')[0]));
        Assert.Equal(0, Faults(string.Join('\n', others.Append(line))));
    }

    [Theory]
    [InlineData("SEC_CREDENTIAL_STORER = /usr/bin/condor_vault_storer", true)]
    [InlineData("VAULT_CREDMON_PROVIDER_NAMES = ligo", true)]
    [InlineData("VAULT_CREDMON_PROVIDER_NAMES = box\nSEC_CREDENTIAL_STORER = /s", false)]
    [InlineData($"{Ligo}ours\nSEC_CREDENTIAL_STORER = /s", false)]
    [InlineData("LOCAL_CREDMON_PROVIDER_NAME = ligo\nLOCAL_CREDMON_TOKEN_USE_JSON = False", true)]
    [InlineData("LOCAL_CREDMON_PROVIDER_NAME = ligo\nLOCAL_CREDMON_TOKEN_USE_JSON = true", false)]
    [InlineData("", false)]
    public void Tokens_stay_bare_where_the_replaced_credmon_wrote_them_so(string stock, bool isBare) =>
        Assert.Equal(isBare, Switch(stock).Contains("TOKEN_MANAGER_BARE_TOKENS = ligo"));

    private static string[] Switch(string stock) =>
        SwitchSettings.Write(new PoolSettings(stock), [new() { Name = "ligo" }], keepStock: false, "/f").Split('\n');

    private static PoolCheck Check(string settings) => new(
        new PoolSettings(settings),
        new()
        {
            IsScheduler = true,
            TicketAddress = "submit.test:9619",
            Providers = { new ProviderStatus { Name = "ligo", ClientId = "ours" } },
        });
}
