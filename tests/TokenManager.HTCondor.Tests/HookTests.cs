namespace TokenManager.HTCondor.Tests;

public sealed class HookTests
{
    private const string Token = "BEARER_TOKEN_FILE=#CoNdOrScRaTcHdIr#/.token-manager/token";
    private const string Installed = $"{OwnAttribute.InstalledProgram} = \"/opt/tm\"\n";
    private const string OnlyStages = $"{OwnAttribute.Needs} = \"ligo read:/a | | | \"";

    [Theory]
    [InlineData("", "PreCmd", "\"node\"")]
    [InlineData(Installed, "PreCmd", "\"/opt/tm\"")]
    [InlineData(OnlyStages, "PreCmd", null)]
    [InlineData(OnlyStages, "Environment", null)]
    [InlineData("", "SuccessPreExitCode", "0")]
    [InlineData("PreCmd = \"p\"\nSuccessPreExitCode = 3", "SuccessPreExitCode", null)]
    [InlineData("PreCmd = \"p\"\nSuccessPreExitCode = 3\nPreArgs = \"a\"", "PreArguments", "\"run a\"")]
    [InlineData("PreCmd = \"/p\"\nSuccessPreExitCode = 3", OwnAttribute.Command, "\"/p\"")]
    [InlineData($"{OwnAttribute.Command} = \"/edited\"", OwnAttribute.Command, "undefined")]
    [InlineData("Environment = \"A='b c'\"", "Environment", $"\"A='b c' {Token}\"")]
    [InlineData("Env = \"A=b\"", "Env", $"\"A=b;{Token}\"")]
    [InlineData("Environment = strcat(X)", "Environment", $"strcat(strcat(X), \" \", \"{Token}\")")]
    [InlineData($"{Installed}TransferPlugins = \"token=/mine; s3=/p\"", "TransferPlugins", "\"s3=/p\"")]
    [InlineData("TransferInput = \"a\"", "TransferInput", $"\"{Plugin.CheckUrl},a\"")]
    [InlineData("WantIOProxy = true", "WantIOProxy", "false")]
    [InlineData("SuccessCheckpointExitCode = 85", "SuccessCheckpointExitCode", "undefined")]
    [InlineData($"SuccessCheckpointExitCode = 85\n{OwnAttribute.Checkpoints} = true", "SuccessCheckpointExitCode", null)]
    [InlineData("WhenToTransferOutput = \"on_exit_or_evict\"", "WhenToTransferOutput", "\"ON_EXIT\"")]
    public void Hook_adds_our_program_and_undoes_unsafe_edits(string given, string attribute, string? expected) => Assert.Equal(
        expected,
        RunChanges.For(ClassAd.Read($"{OwnAttribute.Needs} = \" | ligo read:/a | | \"\n{given}"), "/lib/node")[attribute]);

    [Theory]
    [InlineData(5, "", false)]
    [InlineData(6, "", true)]
    [InlineData(7, "", false)]
    [InlineData(12, "", true)]
    [InlineData(8, "NumJobStarts = 2", true)]
    [InlineData(6, "JobLastStartExecutingDate = 101", false)]
    [InlineData(6, "NumHoldsByReason = [ UserRequest = 1; TransferInputError = 5 ]", false)]
    public void Job_is_held_at_every_sixth_start_that_has_come_to_nothing(int starts, string more, bool isHeld) => Assert.Equal(
        isHeld, FailedStarts.Verdict(ClassAd.Read($"NumShadowStarts = {starts}\nJobLastStartDate = 100\n{more}")) is not null);
}
