namespace TokenManager.Files.Tests;

public sealed class EnvironmentProxyTests
{
    [Theory]
    [InlineData("localhost,site.test", "https://issuer.site.test", true)]
    [InlineData("localhost, .SITE.test", "https://site.test:8443", true)]
    [InlineData("*.site.test", "https://a.b.site.test.", true)]
    [InlineData("site.test", "https://offsite.test", false)]
    [InlineData("site.test", "https://site.test.example", false)]
    [InlineData("site.test:8443", "https://site.test:8443", true)]
    [InlineData("site.test:8443", "https://site.test", false)]
    [InlineData("*", "https://site.test", true)]
    [InlineData(".", "https://site.test", false)]
    [InlineData("192.0.2.0/24", "https://192.0.2.7", true)]
    [InlineData("192.0.2.0/24", "https://192.0.3.7", false)]
    [InlineData("2.7", "https://192.0.2.7", false)]
    [InlineData("::1", "https://[::1]:8443", true)]
    public void No_proxy_is_read_as_curl_reads_it(string exceptions, string url, bool isDirect) =>
        Assert.Equal(isDirect, Proxy(("HTTPS_PROXY", "proxy.test:3128"), ("NO_PROXY", exceptions)).IsBypassed(new(url)));

    [Fact]
    public void Lower_case_wins_and_the_password_is_kept_out_of_the_address()
    {
        var proxy = Proxy(("HTTPS_PROXY", "other.test"), ("https_proxy", "http://al:p%40ss@proxy.test:3128"));
        var address = proxy.GetProxy(new("https://site.test"))!;
        Assert.Equal(("http://proxy.test:3128/", "p@ss"), (address.AbsoluteUri, proxy.GetCredential(address, "Basic")!.Password));
        Assert.Null(proxy.GetProxy(new("http://site.test")));
    }

    private static EnvironmentProxy Proxy(params (string Name, string Value)[] variables) =>
        new(name => variables.FirstOrDefault(variable => variable.Name == name).Value);
}
