using System.IO.Compression;
using System.Net;
using System.Net.Sockets;
using System.Text;
using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class ConnectionTests : IssuerTest
{
    private const string Ok = "HTTP/1.1 200 OK\r\nContent-Length: 20\r\n\r\n{\"access_token\":\"a\"}";

    [Fact]
    public async Task A_drop_after_rotation_has_no_known_outcome_and_can_be_recovered_within_grace()
    {
        Issuer.Rules.Grace = TimeSpan.FromMinutes(5);
        Failed(await RefreshAsync(Mishaps.DropAfter), FaultKind.Outage, unknown: true);
        Assert.Single(Issuer.Refreshes);

        Issued(await RefreshAsync());
        Assert.True(Last.SentSpentToken);
    }

    [Fact]
    public async Task Without_grace_a_spent_token_kills_its_chain()
    {
        await RefreshAsync(Mishaps.DropAfter);
        Failed(await RefreshAsync(), FaultKind.GrantRejected);
        Assert.DoesNotContain(Issuer.RefreshTokens, Issuer.IsAlive);
    }

    [Fact]
    public async Task A_refresh_is_not_resent_when_a_pooled_connection_closes_under_it()
    {
        var requests = 0;
        using var server = new RawServer(async (_, stream) => ++requests != 2 && await RawServer.SayAsync(stream, Ok));
        UseTokenEndpoint(server.Address);

        Issued(await RefreshAsync());
        Failed(await RefreshAsync(), FaultKind.Outage, unknown: true);
        Assert.Equal(2, server.Heads.Count);
    }

    [Fact]
    public async Task A_connection_is_not_used_again_after_an_HTTP_1_0_reply()
    {
        // The server is slow to close: it does so only when a second request comes.
        var used = new HashSet<Stream>();
        using var server = new RawServer(async (_, stream) =>
            used.Add(stream) && await RawServer.SayAsync(stream, Ok.Replace("HTTP/1.1", "HTTP/1.0")));
        UseTokenEndpoint(server.Address);

        Issued(await RefreshAsync());
        Issued(await RefreshAsync());
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task A_refresh_is_not_resent_to_answer_a_proxys_challenge()
    {
        using var proxy = RawServer.Proxy(Issuer.Port, "user:password");
        Use(Settings with { Proxy = proxy.Address, ProxyCredentials = new("user:password") });
        UseTokenEndpoint(Issuer.Endpoint("token"));

        Assert.Contains("not sent a second time", (await RefreshAsync()).Fault!.Message);
        Assert.Single(proxy.Heads);
    }

    [Fact]
    public async Task A_request_that_never_left_has_a_known_outcome()
    {
        using var unheard = new Socket(SocketType.Stream, ProtocolType.Tcp);
        unheard.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        var host = $"127.0.0.1:{((IPEndPoint)unheard.LocalEndPoint!).Port}";
        UseTokenEndpoint(new Uri($"http://{host}"));

        Assert.StartsWith(
            $"{host} could not be reached: Connection refused", Failed(await RefreshAsync(), FaultKind.Outage).Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task The_time_out_covers_head_and_body(bool headFirst)
    {
        var arrived = new TaskCompletionSource();
        var refresh = RefreshAsync(async call =>
        {
            await (headFirst ? call.Http.Response.Body.WriteAsync("{"u8.ToArray()) : default);
            arrived.SetResult();
            await Mishaps.Hang(call);
        });
        await arrived.Task.WaitAsync(Patience);
        Clock.Advance(TimeSpan.FromSeconds(60));

        Assert.EndsWith("did not answer within 60s", Failed(await refresh, FaultKind.Outage, unknown: true).Message);
    }

    [Fact]
    public async Task A_refresh_under_way_is_heard_out_when_the_client_is_disposed_of()
    {
        Issued(await RefreshAsync(Mishaps.WaitAfter(() => Task.Run(Client.Dispose))));
        AssertLoginSurvived();
        Failed(await RefreshAsync(), FaultKind.Outage);
    }

    [Theory]
    [InlineData("{\"refresh_token\":\"new\",\"acc", "new")]
    [InlineData("refresh_token=new&access_token=ab", "new")]
    [InlineData("access_token=ab&refresh_token=ne", null)]
    public async Task A_body_that_is_cut_off_yields_only_a_whole_refresh_token(string body, string? kept)
    {
        using var server = RawServer.Saying($"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n{body}");
        UseTokenEndpoint(server.Address);

        var reply = await RefreshAsync();
        Failed(reply, FaultKind.Outage, unknown: kept is null);
        Assert.Equal(kept, reply.RefreshToken?.Reveal());
    }

    [Theory]
    [InlineData("no http: TOKEN\r\n\r\n")]
    [InlineData("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: 5\r\n\r\nplain")]
    [InlineData("HTTP/1.1 200 OK\r\nContent-Encoding: br\r\nContent-Length: 5\r\n\r\n\u007f\u007f\u007f\u007f\u007f")]
    [InlineData("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nTOKEN\r\n")]
    public async Task Broken_http_is_an_outage_that_shows_no_secret(string bytes)
    {
        using var server = RawServer.Saying(bytes.Replace("TOKEN", Token.Reveal()));
        UseTokenEndpoint(server.Address);

        var message = Failed(await RefreshAsync(), FaultKind.Outage, unknown: true).Message;
        Assert.DoesNotContain(Token.Reveal(), message);
        Assert.DoesNotContain(BitConverter.ToString(Encoding.ASCII.GetBytes(Token.Reveal()[..8])), message);
    }

    [Theory]
    [InlineData(302)]
    [InlineData(307)]
    [InlineData(308)]
    public async Task No_redirect_carries_a_secret_elsewhere(int status)
    {
        using var elsewhere = RawServer.Saying(Ok);
        var reply = await RefreshAsync(Mishaps.Reply(status, "", $"Location: {elsewhere.Address}?t={Token.Reveal()}"));

        Assert.EndsWith(
            $"a redirect to {elsewhere.Address.Authority}, which was not followed", Failed(reply, FaultKind.Outage).Message);
        Assert.Empty(elsewhere.Heads);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_reply_may_have_1_MiB_and_no_more_even_unpacked(bool packed)
    {
        Issued(await RefreshAsync(Padded(1024 * 1024)));
        Assert.EndsWith("more than 1 MiB", Failed(await RefreshAsync(Padded((1024 * 1024) + 1)), FaultKind.Outage).Message);
        AssertLoginSurvived();

        Mishap Padded(int size) => Mishaps.Rewrite(
            json => Pack(Encoding.ASCII.GetBytes(json.ToJsonString().PadRight(size))), packed ? ["Content-Encoding: gzip"] : []);

        byte[] Pack(byte[] bytes)
        {
            var result = new MemoryStream();
            using (Stream stream = packed ? new GZipStream(result, CompressionMode.Compress) : result)
            {
                stream.Write(bytes);
            }

            return result.ToArray();
        }
    }

    [Fact]
    public async Task An_endless_reply_is_given_up()
    {
        var reply = await RefreshAsync(async call =>
        {
            while (true)
            {
                await call.Http.Response.Body.WriteAsync(new byte[65536], call.Gone);
            }
        });
        Assert.EndsWith("more than 1 MiB", Failed(reply, FaultKind.Outage, unknown: true).Message);
    }

    private void UseTokenEndpoint(Uri address) => Use(Settings with { Endpoints = new Endpoints { Token = address } });
}
