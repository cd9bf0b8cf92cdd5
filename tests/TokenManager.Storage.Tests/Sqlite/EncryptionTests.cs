using System.Text;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;

namespace TokenManager.Storage.Tests;

public sealed class EncryptionTests : IDisposable
{
    private readonly SqliteRig rig = new();

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task No_file_holds_a_secret_in_clear()
    {
        await rig.FillAsync();
        StoreBackup.Write(rig.StateDir, rig.Key, rig.At("state/backup"));
        var master = File.ReadAllText(rig.KeyPath).Trim();

        Assert.True(rig.Holds("issuer.example"u8));
        Assert.All(
            ["refresh-secret", "access-secret", "masterKey", master],
            text => Assert.False(rig.Holds(Encoding.UTF8.GetBytes(text))));
        Assert.False(rig.Holds(Convert.FromBase64String(master)));
    }

    [Theory]
    [InlineData("owner = 'bob'")]
    [InlineData("uid = 1001")]
    [InlineData("provider = 'other'")]
    [InlineData("name = 'other'")]
    [InlineData("details = replace(details, 'issuer.example', 'other.example')")]
    [InlineData("details = replace(details, 'token-manager', 'other-client')")]
    [InlineData("refresh_token = (SELECT token FROM tokens)")]
    public async Task A_refresh_token_opens_only_where_it_was_put(string edit)
    {
        await rig.FillAsync();
        rig.Close();
        rig.Sql($"UPDATE credentials SET {edit}");

        rig.AssertRefused(() => _ = rig.Store, "does not open", "restore");
    }

    [Theory]
    [InlineData("owner = 'bob'")]
    [InlineData("uid = 1001")]
    [InlineData("provider = 'other'")]
    [InlineData("name = 'other'")]
    [InlineData("token = (SELECT token FROM tokens WHERE rowid = 2)")]
    [InlineData("token = x''")]
    public async Task An_access_token_that_was_moved_or_spoilt_is_dropped(string edit)
    {
        await rig.CommitAsync(
            new Change.SaveToken(Token(Alice, "moved", "/a")), new Change.SaveToken(Token(Alice, "kept", "/b")));
        rig.Sql($"UPDATE tokens SET {edit} WHERE rowid = 1");

        Assert.Equal("kept", Assert.Single((await rig.RestartAsync()).Tokens).Token.Value.Reveal());
        Assert.EndsWith("will be fetched again: 1", await rig.Store.VerifyAsync(default), StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_one_data_key_is_good_at_any_date()
    {
        await rig.FillAsync();
        await rig.RestartAsync();
        await rig.FillAsync();

        var wrapped = (byte[])Assert.Single(rig.Sql("SELECT wrapped FROM key_ring"));
        var key = System.Xml.Linq.XElement.Parse(
            Encoding.UTF8.GetString(rig.Key.Current.Unwrap(wrapped, "token-manager data key"u8)));
        Assert.True((DateTimeOffset)key.Element("activationDate")! < DateTimeOffset.UnixEpoch);
        Assert.True(((DateTimeOffset)key.Element("expirationDate")!).Year > 3000);
    }

    [Fact]
    public async Task A_new_first_line_in_the_key_file_takes_over_at_the_next_start()
    {
        var credential = await rig.FillAsync();
        var wrapped = (byte[])rig.Sql("SELECT wrapped FROM key_ring")[0];
        var next = File.ReadAllText(MasterKey.Create(rig.At("next.key")).Path);
        File.WriteAllText(rig.KeyPath, next + File.ReadAllText(rig.KeyPath));

        await rig.RestartAsync();
        Assert.False(rig.Holds(wrapped));

        File.WriteAllText(rig.KeyPath, next);
        AssertSame([credential], (await rig.RestartAsync()).Credentials);
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void A_key_file_is_the_same_however_it_was_saved(string encoding)
    {
        var (id, line) = (rig.Key.Id, File.ReadAllText(rig.KeyPath).Trim());
        File.WriteAllText(rig.KeyPath, $"\r\n# since May\r\n  {line} \r\n\r\n", Encoding.GetEncoding(encoding));

        Assert.Equal(id, rig.Key.Id);
    }

    [Theory]
    [InlineData("hunter2", "key 1 is not 32 bytes in base64")]
    [InlineData("aHVudGVyMg==", "key 1 is not 32 bytes in base64")]
    [InlineData("# hunter2", "it holds no key")]
    public void A_bad_key_file_is_refused_without_being_quoted(string content, string cause)
    {
        File.WriteAllText(rig.KeyPath, content);

        var message = Assert.Throws<BadInputException>(() => rig.Key).Message;
        Assert.Contains(cause, message, StringComparison.Ordinal);
        Assert.DoesNotContain(content, message, StringComparison.Ordinal);
    }
}
