using System.IO.Pipes;

namespace TokenManager.Files.Tests;

public sealed class SecretFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void A_secret_is_trimmed() =>
        Assert.Equal("hunter2", SecretFile.Read(scratch.Write("s", "\ufeff hunter2\r\n\r\n", "400")));

    [Fact]
    public void A_blank_secret_is_refused() =>
        Assert.Contains("is empty", Assert.Throws<BadInputException>(() => SecretFile.Read(scratch.Write("s", " \n"))).Message);

    [Theory]
    [InlineData("640")]
    [InlineData("604")]
    [InlineData("620")]
    [InlineData("601")]
    public void A_secret_open_to_others_is_refused_with_the_command_that_mends_it(string mode)
    {
        var path = scratch.Write("my secret", "hunter2", mode);

        Assert.Equal(
            $"{path} holds a secret, but its mode 0{mode} opens it to other accounts\n  run: chmod 600 '{path}'",
            Assert.Throws<BadInputException>(() => SecretFile.Read(path)).Message);
    }

    [Fact]
    public void A_pipe_is_read_whatever_its_mode()
    {
        using var pipe = new AnonymousPipeServerStream(PipeDirection.Out);
        using var reader = pipe.ClientSafePipeHandle;
        var path = $"/dev/fd/{pipe.GetClientHandleAsString()}";
        File.SetUnixFileMode(path, AtomicFile.Private | UnixFileMode.OtherRead);
        pipe.Write("hunter2\n"u8);
        pipe.SafePipeHandle.Dispose();

        Assert.Equal("hunter2", SecretFile.Read(path));
    }

    [Fact]
    public void Only_files_that_systemd_loaded_may_have_a_group_bit()
    {
        Directory.CreateDirectory(Path.Join(scratch.Folder, "creds"));
        scratch.Write("creds/ligo", "hunter2", "440");
        var beside = scratch.Write("creds-other", "hunter2", "440");
        Environment.SetEnvironmentVariable("CREDENTIALS_DIRECTORY", null);
        Assert.Contains("is not set", Assert.Throws<BadInputException>(() => Resolve("credential:ligo")).Message);

        Environment.SetEnvironmentVariable("CREDENTIALS_DIRECTORY", Path.Join(scratch.Folder, "creds"));

        Assert.Equal("hunter2", SecretFile.Read(Resolve("credential:ligo")));
        Assert.Throws<BadInputException>(() => SecretFile.Read(beside));
        Assert.Throws<BadInputException>(() => Resolve("credential:../creds-other"));
    }

    [Theory]
    [InlineData("a.secret", "/etc/tm/a.secret")]
    [InlineData("../a.secret", "/etc/a.secret")]
    [InlineData("/srv/a.secret", "/srv/a.secret")]
    public void A_relative_path_starts_at_the_configuration(string typed, string full) => Assert.Equal(full, Resolve(typed));

    public void Dispose()
    {
        Environment.SetEnvironmentVariable("CREDENTIALS_DIRECTORY", null);
        scratch.Dispose();
    }

    private static string Resolve(string path) => ConfiguredPath.Resolve(path, "/etc/tm/config.toml");
}
