using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace TokenManager.Gate.Tests;

/// <summary>Plays the CVMFS client to the real helper, and starts the processes that it asks about.</summary>
internal sealed class StandInClient : IDisposable
{
    private readonly Site site;
    private readonly Process helper;

    public StandInClient(Site site)
    {
        this.site = site;
        var start = new ProcessStartInfo("/bin/sh", ["-c", "exec \"$0\" 2>&-", Site.Program])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            Environment =
            {
                ["CVMFS_AUTHZ_HELPER"] = "yes", ["TOKENGATE_CONFIG"] = site.ConfigFile, ["DOTNET_EnableDiagnostics"] = "0",
            },
        };
        helper = Process.Start(start)!;
        Send(new { msgid = 0, revision = 0, fqrn = "frames.example", syslog_facility = -1, debug_log = site.At("debug") });
    }

    public string Log => File.ReadAllText(site.At("debug.authz"));

    public void Send(object fields) => SendRaw(1, JsonSerializer.SerializeToUtf8Bytes(new { cvmfs_authz_v1 = fields }));

    public void SendRaw(uint version, byte[] body, uint? length = null)
    {
        var pipe = helper.StandardInput.BaseStream;
        pipe.Write([.. BitConverter.GetBytes(version), .. BitConverter.GetBytes(length ?? (uint)body.Length), .. body]);
        pipe.Flush();
    }

    /// <summary>The next message of that kind.</summary>
    public async Task<JsonElement> ReceiveAsync(int msgid)
    {
        var (pipe, header) = (helper.StandardOutput.BaseStream, new byte[8]);
        await pipe.ReadExactlyAsync(header).AsTask().WaitAsync(Eventually.Deadline);
        Assert.Equal(1, BitConverter.ToInt32(header));
        var body = new byte[BitConverter.ToInt32(header, 4)];
        await pipe.ReadExactlyAsync(body);
        var fields = JsonElement.Parse(body).GetProperty("cvmfs_authz_v1");
        Assert.Equal((msgid, 0), (fields.GetProperty("msgid").GetInt32(), fields.GetProperty("revision").GetInt32()));
        return fields;
    }

    public Task<JsonElement> AskAsync(string requirement, int pid)
    {
        var membership = Convert.ToBase64String(Encoding.UTF8.GetBytes(requirement));
        Send(new { msgid = 2, revision = 0, uid = geteuid(), gid = getegid(), pid, membership });
        return ReceiveAsync(3);
    }

    /// <summary>Asks about a new process, in the site's folder, that has only this variable.</summary>
    public async Task<JsonElement> AskAsync(string requirement, string variable)
    {
        await using var reader = new RunningProgram(["env", "-i", "-C", site.Folder, variable, "/bin/cat"]);
        await reader.Input.WriteLineAsync("running");
        await reader.SaysAsync("running");
        return await AskAsync(requirement, reader.Id);
    }

    public void HangUp() => helper.StandardInput.Close();

    public async Task<int> ExitAsync()
    {
        await helper.WaitForExitAsync().WaitAsync(Eventually.Deadline);
        return helper.ExitCode;
    }

    public void Dispose()
    {
        helper.Kill();
        helper.Dispose();
    }

    [DllImport("libc.so.6")]
    private static extern uint geteuid();

    [DllImport("libc.so.6")]
    private static extern uint getegid();
}
