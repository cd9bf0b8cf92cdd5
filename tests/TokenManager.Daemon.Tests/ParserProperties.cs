using CsCheck;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Tests;

/// <summary>What the daemon reads from callers and from its configuration.</summary>
public sealed class ParserProperties
{
    [Fact]
    public void A_job_id_is_accepted_exactly_if_it_has_the_documented_form() =>
        Agrees(@"\A[A-Za-z0-9][A-Za-z0-9._:#@+=-]{0,127}\z", JobId.Parse, "host#12.0@a+b", new string('j', 128));

    [Fact]
    public void A_name_is_accepted_exactly_if_it_has_the_documented_form() =>
        Agrees(@"\A[A-Za-z0-9][A-Za-z0-9._-]{0,63}\z", text => Name.Parse(text), "ligo-2.a_b", new string('n', 64));

    [Fact]
    public void An_audience_is_accepted_exactly_if_it_has_the_documented_form() =>
        Agrees(@"\A[!#-\[\]-~]{1,512}\z", Audience.Parse, "https://storage.example:1094", new string('a', 512));

    [Fact]
    public void A_cursor_survives_being_written_and_read() =>
        Gen.Select(Gen.String[1, 8], Gen.Long[0, long.MaxValue]).Select((epoch, sequence) => new FeedCursor(epoch, sequence))
            .ForAll(cursor => Assert.Equal(cursor, FeedCursor.Parse($"{cursor}")));

    [Fact]
    public void A_damaged_cursor_is_never_negative() => Seeded.Damaged("5f3a:1234").Fuzz(text =>
    {
        Assert.InRange(FeedCursor.Parse(text)?.Sequence ?? 0, 0, long.MaxValue);
        return FeedCursor.Parse(text) is not null;
    });

    [Fact]
    public void A_damaged_page_token_is_read_or_refused() => Seeded.Damaged("YWxpY2UAMDAwMDAwMTAwMAo3LjE", "YQ").Fuzz(token =>
    {
        var error = Record.Exception(() => Paging.Position(token));
        Assert.True(error is null or RefusedException, $"{error}");
        return error is null;
    });

    [Fact]
    public void A_damaged_configuration_is_read_or_refused_at_its_file()
    {
        using var files = new ProviderFiles();
        files.Write("secret", "s");
        Seeded.Damaged("""
            socket = "api.sock"
            state_dir = "state"
            master_key_file = "key"
            schedulers = ["root", "@batch"]
            hold_grace = "1h30m"
            [limits]
            jobs = 1000
            [commands]
            notify = ["/bin/true", "-v"]
            [providers.ligo]
            preset = "keycloak"
            issuer = "https://issuer.example:8443/realms/a"
            client_id = "c"
            client_secret_file = "secret"
            proxy = "socks5://[::1]:1080"
            redirect_uri = "http://127.0.0.1:1/done"
            login_scopes = ["openid", "read:/a"]
            ignored_audiences = ["ANY"]
            dead_token_errors = ["invalid_request: gone", "400"]
            selector_scopes = ["lab.role"]
            label_parameter = "login_label"
            authorization_parameters = { prompt = "consent" }
            """).Fuzz(
            text =>
            {
                var path = files.Write("config.toml", text);
                var error = Record.Exception(() => ConfigurationFile.Load(path));
                Assert.True(error is null or BadInputException, $"{error}");
                Assert.StartsWith(path, error?.Message ?? path);
                return error is null;
            },
            cases: 3000);
    }

    private static void Agrees<T>(string pattern, Func<string, Result<T>> parse, params string[] examples)
        where T : notnull =>
        Seeded.Damaged(examples).Fuzz(text =>
        {
            var accepted = parse(text).Ok(out var value, out var refusal);
            Assert.Equal(System.Text.RegularExpressions.Regex.IsMatch(text, pattern), accepted);
            Assert.Equal(accepted ? text : Printable.Line(refusal!.Message), accepted ? $"{value}" : refusal!.Message);
            return accepted;
        });
}
