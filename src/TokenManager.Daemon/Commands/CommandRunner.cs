using System.Threading.Channels;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Commands;

/// <summary>
/// Runs the operator's commands for holds, releases and notices: each owner's in order, and at least once, also across a
/// restart and at any backlog.
/// Notices have a cursor of their own, so that slow mail delays no hold.
/// </summary>
internal sealed class CommandRunner(Broker broker, LiveConfiguration configuration, TimeProvider time, ILogger<CommandRunner> log)
    : BackgroundService
{
    private const int Attempts = 3;

    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.WhenAll(FollowAsync("holds", notices: false, stoppingToken), FollowAsync("notices", notices: true, stoppingToken));

    private async Task FollowAsync(string reader, bool notices, CancellationToken stopping)
    {
        // With no stored cursor the store is new, and its first event is the one to start at.
        if (broker.Events.Bookmark(reader) is not { } cursor)
        {
            broker.Events.SaveBookmark(reader, cursor = new FeedCursor(broker.Store.Epoch, 0));
        }

        var ahead = Channel.CreateBounded<FeedItem>(CommandBacklog.MaxEvents);
        var reading = ReadAsync(cursor, ahead.Writer, stopping);
        while (await ahead.Reader.WaitToReadAsync(stopping))
        {
            var backlog = new CommandBacklog();
            while (backlog.HasRoom && ahead.Reader.TryRead(out var item))
            {
                backlog.Add(item, isWanted: item is FeedItem.Happened(var happened, _) && happened.IsNotice == notices);
            }

            do
            {
                if (backlog.Take() is { } next)
                {
                    await RunAsync(next, stopping);
                }

                if (backlog.Done is { } done && done != cursor)
                {
                    broker.Events.SaveBookmark(reader, cursor = done);
                }
            }
            while (!backlog.IsEmpty);
        }

        await reading;
    }

    private async Task ReadAsync(FeedCursor cursor, ChannelWriter<FeedItem> ahead, CancellationToken stopping)
    {
        try
        {
            while (true)
            {
                try
                {
                    await foreach (var item in broker.Events.ReadAsync(cursor, owner: null, stopping))
                    {
                        await ahead.WriteAsync(item, stopping);
                        cursor = CommandBacklog.CursorOf(item) ?? cursor;
                    }
                }
                catch (StoreException e)
                {
                    log.EventsUnreadable(e.Message);
                    await Task.Delay(TimeSpan.FromSeconds(5), time, stopping);
                }
            }
        }
        finally
        {
            ahead.Complete();
        }
    }

    private async Task RunAsync(Event happened, CancellationToken stopping)
    {
        for (var attempt = 1; ; attempt++)
        {
            // Read for each attempt, so that a reload can mend or remove a command that fails.
            var commands = configuration.Current.Commands;
            var (setting, command) = happened.Kind switch
            {
                EventKind.Hold => ("on_hold", commands.OnHold),
                EventKind.Release => ("on_release", commands.OnRelease),
                EventKind.End => ("", []),
                _ => ("notify", commands.Notify),
            };
            if (command.Count == 0
                || await CommandProcess.RunAsync(
                    command, CommandInput.For(happened), commands.Timeout, time, stopping) is not { } failure)
            {
                return;
            }

            if (!failure.IsTransient && attempt >= Attempts)
            {
                log.CommandGivenUp(setting, happened.Owner, failure.Cause);
                return;
            }

            log.CommandFailed(setting, failure.Cause);
            var pause = ExponentialBackoff.Delay(TimeSpan.FromSeconds(0.5), TimeSpan.FromMinutes(1), attempt - 1);
            await Task.Delay(pause, time, stopping);
        }
    }
}
