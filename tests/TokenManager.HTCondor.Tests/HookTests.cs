using TokenManager.HTCondor.Node;

namespace TokenManager.HTCondor.Tests;

public sealed class HookTests
{
    private const string Installed = $"{OwnAttribute.InstalledProgram} = \"/opt/tm\"\n";
    private const string Executes = $"{OwnAttribute.Needs} = \" | ligo read:/a | | \"\nCmd = \"/home/job\"";
    private const string GaveUp = "NumJobStarts = 5\nNumJobCompletions = 5\nExitBySignal = true\nExitSignal = ";
    private const string OnlyStages = $"{OwnAttribute.Needs} = \"ligo read:/a | | | \"";

    [Theory]
    [InlineData("", "Cmd", "\"./.token-manager/start\"")]
    [InlineData("", OwnAttribute.Command, "\"./job\"")]
    [InlineData("TransferExecutable = false", OwnAttribute.Command, "\"/home/job\"")]
    [InlineData("TransferExecutable = false", "TransferInput", $"\"{Plugin.CheckUrl}\"")]
    [InlineData(OnlyStages, "Cmd", null)]
    [InlineData($"{OnlyStages}\n{OwnAttribute.Command} = \"/edited\"", OwnAttribute.Command, "undefined")]
    [InlineData("TransferInput = strcat(X)", "TransferInput",
        $"strcat(strcat(\"{Plugin.CheckUrl}\", \",\", strcat(X)), \",\", \"/home/job\")")]
    [InlineData($"{Installed}TransferPlugins = \"token=/mine; s3=/p\"", "TransferPlugins", "\"s3=/p\"")]
    [InlineData("TransferInput = \"a\"", "TransferInput", $"\"{Plugin.CheckUrl},a,/home/job\"")]
    [InlineData("WantIOProxy = true", "WantIOProxy", "false")]
    [InlineData("SuccessCheckpointExitCode = 85", "SuccessCheckpointExitCode", "undefined")]
    [InlineData($"SuccessCheckpointExitCode = 85\n{OwnAttribute.Checkpoints} = true", "SuccessCheckpointExitCode", null)]
    [InlineData("WhenToTransferOutput = \"on_exit_or_evict\"", "WhenToTransferOutput", "\"ON_EXIT\"")]
    public void Hook_adds_our_program_and_undoes_unsafe_edits(string given, string attribute, string? expected) => Assert.Equal(
        expected,
        RunChanges.For(ClassAd.Read($"{Executes}\n{given}"), "/lib/node")[attribute]);

    [Theory]
    [InlineData(5, "", false)]
    [InlineData(6, "", true)]
    [InlineData(7, "", false)]
    [InlineData(12, "", true)]
    [InlineData(8, "NumJobStarts = 2", true)]
    [InlineData(6, $"{GaveUp}16", true)]
    [InlineData(7, $"{GaveUp}16", false)]
    [InlineData(6, $"{GaveUp}9", false)]
    [InlineData(6, "JobLastStartExecutingDate = 101", false)]
    [InlineData(6, "NumHoldsByReason = [ UserRequest = 1; TransferInputError = 5 ]", false)]
    public void Job_is_held_at_every_sixth_start_that_has_come_to_nothing(int starts, string more, bool isHeld) => Assert.Equal(
        isHeld, FailedStarts.Verdict(ClassAd.Read($"NumShadowStarts = {starts}\nJobLastStartDate = 100\n{more}")) is not null);
}
