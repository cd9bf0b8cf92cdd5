using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>Rule 8: by default a running job waits for its token as long as it has already run.</summary>
public sealed class GraceTests : Rig
{
    [Theory]
    [InlineData(5, 30)]
    [InlineData(600, 600)]
    [InlineData(3000, 1440)]
    public async Task Job_waits_as_long_as_it_has_run_from_half_an_hour_to_a_day(int ranMinutes, int waitsMinutes)
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageIn, Declare(execute: null));
        await Alice.MoveAsync("1", Phase.Execute);
        await PassAsync(Minutes(ranMinutes), Minutes(30));
        await KillAndRestartAsync();
        Issuer.Revoke("alice");
        await Alice.MoveAsync("1", Phase.StageOut);
        await SweepAsync();

        await PassAsync(Minutes(waitsMinutes - 1), Minutes(30));
        Assert.Null(Alice.HoldOf("1"));
        await PassAsync(Minutes(2));
        Assert.Equal(Reason.LoginLapsed, Alice.HoldOf("1")?.Reason);
    }

    [Fact]
    public async Task Duration_means_that_duration_however_long_the_job_has_run()
    {
        Configure(settings: Settings with { HoldGrace = Minutes(10) });
        await Alice.LoginAsync();
        await Alice.AddAsync("1", Declare(execute: null));
        await Alice.MoveAsync("1", Phase.Execute);
        await PassAsync(Minutes(600), Minutes(30));
        Issuer.Revoke("alice");
        await Alice.MoveAsync("1", Phase.StageOut);

        await PassAsync(Minutes(12));

        Assert.NotNull(Alice.HoldOf("1"));
    }
}
