using System.Text;
using System.Text.Json;
using TokenManager.Gate.Configuration;

namespace TokenManager.Gate.Cvmfs;

/// <summary>The conversation with the CVMFS client, which starts one helper for each mounted repository.</summary>
internal sealed class CvmfsHelper(string configurationFile, CvmfsChannel channel, HelperLog log)
{
    private RepositoryAuthorizer? authorizer;

    public static async Task<int> RunAsync(string configurationFile)
    {
        // CVMFS closes standard error. Occupy descriptor 2, or the runtime would write errors into the next file opened.
        using var standardError = FileAt.Open(null, "/dev/null", Libc.O_RDWR);
        var channel = new CvmfsChannel(Console.OpenStandardInput(), Console.OpenStandardOutput());
        HelperLog? log = null;
        try
        {
            if (channel.Read() is not (MessageKind.Handshake, var handshake))
            {
                return ExitCode.BadInput;
            }

            log = new(handshake);
            channel.Write(MessageKind.Ready, []);
            await new CvmfsHelper(configurationFile, channel, log).AnswerAsync();
            return ExitCode.Done;
        }
        catch (Exception e) when (e is InvalidDataException or IOException)
        {
            // CVMFS refuses all readers for a few seconds, and then starts a new helper.
            log?.Notice($"stopping: {e.Message}");
            return ExitCode.BadInput;
        }
    }

    private static (CallerId Caller, MembershipRequirement Requirement) ReadQuestion(JsonElement fields)
    {
        try
        {
            var (user, group) = (fields.GetProperty("uid").GetUInt32(), fields.GetProperty("gid").GetUInt32());
            var membership = Encoding.UTF8.GetString(fields.GetProperty("membership").GetBytesFromBase64());
            return (new(user, group, fields.GetProperty("pid").GetInt32()), new(membership));
        }
        catch (Exception e) when (e is KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException("a question must have a uid, a gid, a pid and a membership in Base64");
        }
    }

    private async Task AnswerAsync()
    {
        while (channel.Read() is (not MessageKind.Quit and var kind, var fields))
        {
            var (caller, requirement) = kind == MessageKind.Verify
                ? ReadQuestion(fields)
                : throw new InvalidDataException($"msgid {(int)kind} is not a question");
            var permit = await DecideAsync(caller, requirement);
            if (permit.Status == PermitStatus.Ok)
            {
                log.Debug($"admitted process {caller.Process} of user {caller.User}: {permit.Reason}");
            }
            else
            {
                log.Notice($"refused process {caller.Process} of user {caller.User}: {permit.Reason}");
            }

            channel.Write(MessageKind.Permit, permit.ToFields());
        }
    }

    private async Task<Permit> DecideAsync(CallerId caller, MembershipRequirement requirement)
    {
        try
        {
            // Tried again for each question, so that a mended configuration needs no remount.
            authorizer ??= new(GateSettingsFile.Load(configurationFile));
        }
        catch (BadInputException e)
        {
            return Permit.Refuse(PermitStatus.Unknown, e.Message);
        }

        return await authorizer.DecideAsync(caller, requirement);
    }
}
