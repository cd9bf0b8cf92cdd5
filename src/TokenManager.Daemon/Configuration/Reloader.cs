using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Files;

namespace TokenManager.Daemon;

/// <summary>Applies the configuration file anew, wholly or not at all.</summary>
internal sealed class Reloader(LiveConfiguration configuration, Broker broker, ILogger<Reloader> log)
{
    private readonly Lock gate = new();

    /// <param name="actor">Null for SIGHUP.</param>
    public (IReadOnlyList<string> Errors, IReadOnlyList<string> Warnings) Reload(Caller? actor)
    {
        using var _ = gate.EnterScope();
        try
        {
            var (before, next) = (configuration.Current, ConfigurationFile.Load(configuration.Path));
            List<string> warnings = [.. next.Warnings()];
            if ((next.Socket, next.Store, next.Tickets) != (before.Socket, before.Store, before.Tickets))
            {
                warnings.Add("socket, state_dir, master_key_file and [tickets] change only with a restart");
            }

            configuration.Replace(next with { Socket = before.Socket, Store = before.Store, Tickets = before.Tickets });
            broker.Reconfigure(next.Broker, configuration.Providers);
            broker.Audit(AuditAction.Reload, actor, "applied");
            log.Reloaded(next.Providers.Count);
            warnings.ForEach(log.ConfigurationWarning);
            return ([], warnings);
        }
        catch (BadInputException e)
        {
            List<string> errors = [.. e.Problems.Select(p =>
                Printable.Line(p.Remedy.Length > 0 ? $"{p.Message}; {p.Remedy}" : p.Message))];
            errors.ForEach(log.ReloadRefused);
            broker.Audit(AuditAction.Reload, actor, $"refused: {Text.Printable(errors[0])}");
            return (errors, []);
        }
    }
}
