using System.Text;
using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

[Collection(nameof(ProcessWide))]
public class TlsTests : IssuerTest
{
    private readonly TestAuthority authority = new();

    public override Task InitializeAsync() => UseIssuerAsync(new IssuerOptions { Certificate = authority.Issue() });

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public async Task A_CA_file_is_trusted_however_it_was_saved(string charset)
    {
        var text = $"# bundle\n{new TestAuthority().Pem}\n{authority.Pem}".ReplaceLineEndings("\r\n");
        File.WriteAllText($"{Folder}/ca.pem", text, Encoding.GetEncoding(charset));
        Use(Settings with { CaFile = $"{Folder}/ca.pem" });
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task A_hashed_directory_is_trusted_as_soon_as_it_has_the_CA()
    {
        File.WriteAllText($"{Folder}/ca.pem", authority.Pem);
        File.WriteAllText($"{Folder}/00000000.0", "damaged");
        File.CreateSymbolicLink($"{Folder}/00000001.0", "missing.pem");
        Use(Settings with { CaDirectory = Folder });
        Assert.Contains($"leads to no root in {Folder}", Failed(await RefreshAsync(), FaultKind.Outage).Message);

        File.CreateSymbolicLink($"{Folder}/1a2b3c4d.0", "ca.pem");
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task X509_CERT_DIR_counts_unless_the_provider_names_its_own_CA()
    {
        File.WriteAllText($"{Folder}/1a2b3c4d.0", authority.Pem);
        File.WriteAllText($"{Folder}/other.pem", new TestAuthority().Pem);
        var before = Environment.GetEnvironmentVariable("X509_CERT_DIR");
        Environment.SetEnvironmentVariable("X509_CERT_DIR", Folder);
        try
        {
            Issued(await RefreshAsync());
            Use(Settings with { CaFile = $"{Folder}/other.pem" });
            Failed(await RefreshAsync(), FaultKind.Outage);
        }
        finally
        {
            Environment.SetEnvironmentVariable("X509_CERT_DIR", before);
        }
    }

    [Fact]
    public async Task An_unknown_CA_is_named_with_the_host_and_nothing_is_sent()
    {
        Use(Settings with { Endpoints = new Endpoints { Token = Issuer.Endpoint("token") } });
        var fault = Failed(await RefreshAsync(), FaultKind.Outage);

        Assert.Matches(
            $"^127.0.0.1:{Issuer.Port} failed TLS: its certificate is from 'CN=Test CA .*set the provider's ca_file",
            fault.Message);
        Assert.Equal($"at {Issuer.Endpoint("token")}, {fault.Message}", (await Client.CheckAsync(default)).Discovery?.Message);
        Assert.Empty(Issuer.Requests);
    }

    [Theory]
    [InlineData("other.test", false, "is for another name (other.test)")]
    [InlineData("127.0.0.1", true, "has expired")]
    public async Task A_trusted_CA_does_not_excuse_a_bad_certificate(string host, bool expired, string cause)
    {
        await UseIssuerAsync(new IssuerOptions { Certificate = authority.Issue(host, expired) });
        File.WriteAllText($"{Folder}/ca.pem", authority.Pem);
        Use(Settings with { CaFile = $"{Folder}/ca.pem" });
        Assert.Contains(cause, Failed(await RefreshAsync(), FaultKind.Outage).Message);
    }

    [Fact]
    public async Task An_https_issuer_cannot_name_a_plain_endpoint()
    {
        using var plain = RawServer.Saying("");
        File.WriteAllText($"{Folder}/ca.pem", authority.Pem);
        Use(Settings with { CaFile = $"{Folder}/ca.pem" });
        Issuer.Next(
            Mishaps.Edit(json => json["token_endpoint"] = $"{plain.Address}"), request => request.Endpoint == "discovery");

        Assert.Contains("no https token endpoint", Failed(await RefreshAsync(), FaultKind.ClientRejected).Message);
        Assert.Empty(plain.Heads);
    }
}

/// <summary>Tests that change the environment or the default proxy, and so run alone.</summary>
[CollectionDefinition(nameof(ProcessWide), DisableParallelization = true)]
public sealed class ProcessWide;
