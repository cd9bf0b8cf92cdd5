using System.Runtime.CompilerServices;

namespace TokenManager.Testing;

/// <summary>Waits for a condition. The deadline is generous because it only decides how long a failure takes.</summary>
public static class Eventually
{
    public static TimeSpan Deadline { get; } = TimeSpan.FromSeconds(90);

    public static Task TrueAsync(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "") =>
        TrueAsync(() => Task.FromResult(condition()), what);

    public static async Task TrueAsync(Func<Task<bool>> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        var began = TimeProvider.System.GetTimestamp();
        for (var pause = 5; !await condition(); pause = Math.Min(pause * 2, 100))
        {
            if (TimeProvider.System.GetElapsedTime(began) > Deadline)
            {
                throw new TimeoutException($"This never came true: {what}");
            }

            await Task.Delay(pause);
        }
    }
}
