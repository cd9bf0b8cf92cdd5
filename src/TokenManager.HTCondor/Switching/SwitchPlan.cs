using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Switching;

/// <summary>What a switch over would write and change, and what stands in its way. Making one changes no setting.</summary>
internal sealed record SwitchPlan(
    string Text, PoolSettings Before, PoolSettings After, List<Problem> Errors, List<Problem> Warnings)
{
    private const int MostNamed = 5;

    // PREFIX/bin/tokenmanager-htcondor has its fragment under the same prefix.
    private static string Fragment =>
        Path.GetFullPath("../share/token-manager/htcondor.conf", Path.GetDirectoryName(Environment.ProcessPath)!);

    public static async Task<SwitchPlan> MakeAsync(
        SwitchFile file, PoolSettings present, bool keepStock, TokenManagerClient daemon, TimeProvider time)
    {
        var status = await daemon.GetStatusAsync(time);
        var stock = await StockSettingsAsync(file);
        if (!File.Exists(Fragment))
        {
            throw new BadInputException($"{Fragment} is missing", "install the package token-manager-htcondor");
        }

        var text = SwitchSettings.Write(stock, status.Providers, keepStock, Fragment);
        if (present.DaemonSocket is { } socket && socket != (await file.PreviewAsync(text)).DaemonSocket)
        {
            text += $"TOKEN_MANAGER_SOCKET = {socket}\n";
        }

        var after = await file.PreviewAsync(text);
        var (before, then) = (new PoolCheck(stock, status, keepStock), new PoolCheck(after, status));
        var plan = new SwitchPlan(text, present, after, before.Errors is [] ? then.Errors : before.Errors, then.Warnings);
        plan.CheckOverrides();
        plan.CheckStockServices(stock, status.Providers, keepStock);

        // Once the daemon has taken over, its key may be rotated away from the local issuer's.
        foreach (var issuer in LocalIssuer.AllIn(stock).Where(issuer => issuer.IsLive))
        {
            if (status.Providers.Serving(issuer.Name) is { SigningKey: not null } signer
                && (!present.IsSwitchedOver || present.IsLeftToStock(issuer.Name)))
            {
                plan.Errors.AddRange(issuer.Differences(signer));
                await plan.CheckPolicyAsync(stock, signer.Name, daemon, time);
            }
        }

        return plan;
    }

    public static async Task<PoolSettings> StockSettingsAsync(SwitchFile file) =>
        await file.PreviewAsync(null) is { IsSwitchedOver: false } stock ? stock : throw new BadInputException(
            "a configuration file of the site's own includes Token Manager's fragment",
            "remove that line, which this command finds: condor_config_val -verbose TOKEN_MANAGER_BRIDGE_SOCKET");

    private static string Some(IEnumerable<string> names) =>
        names.Distinct().Order().ToList() is var all && all.Count > MostNamed
            ? $"{string.Join(' ', all.Take(MostNamed))} and {all.Count - MostNamed} more"
            : string.Join(' ', all);

    private static List<TokenName> Files(PoolSettings stock, string ending, out CredentialDirectory directory)
    {
        directory = new CredentialDirectory(stock["SEC_CREDENTIAL_DIRECTORY_OAUTH"] ?? "");
        return directory.List(ending);
    }

    private void CheckOverrides()
    {
        var bridge = After.KeepsStockCredmon ? "TOKEN_MANAGER" : "CREDMON_OAUTH";
        (string Setting, bool Holds)[] settings =
        [
            (bridge, After[bridge]?.EndsWith("/tokenmanager-htcondor", StringComparison.Ordinal) == true),
            ("DAEMON_LIST", After.Lists("DAEMON_LIST", bridge)),
            ("SEC_CREDENTIAL_STORER",
                After["SEC_CREDENTIAL_STORER"]?.EndsWith("/htcondor-storer", StringComparison.Ordinal) == true),
        ];
        Errors.AddRange(settings.Where(one => !one.Holds).Select(one => new Problem(
            $"a file that HTCondor reads later would replace {one.Setting}",
            $"move that line to an earlier file; it is found by: condor_config_val -verbose {one.Setting}")));
    }

    // Vault's services are in no setting, so only their files show them.
    private void CheckStockServices(PoolSettings stock, IReadOnlyList<ProviderStatus> providers, bool keepStock)
    {
        var logins = Files(stock, CredentialDirectory.Top, out var directory)
            .Select(name => (Name: name, Top: directory.Read(name, CredentialDirectory.Top) ?? []))
            .Where(file => CredmonFormats.HasLogin(file.Top))
            .ToLookup(file => file.Name.Split(providers) is not null);
        if (!keepStock && logins[false].Any())
        {
            Errors.Add(new(
                "nothing would renew these logins, whose service is no provider: "
                    + Some(logins[false].Select(file => $"{file.Name}")),
                $"make that service a provider, or {PoolCheck.LeaveIt}"));
        }

        var owners = logins[true].Where(file => CredmonFormats.IsVaults(file.Top)).Select(file => file.Name.Owner).ToList();
        if (owners is not [])
        {
            Warnings.Add(new(
                $"a login cannot be taken out of Vault, so these owners must log in again: {Some(owners)}",
                "their jobs are held with the command until they have"));
        }

        if (keepStock && stock.MajorVersion <= 23 && stock["SEC_CREDENTIAL_STORER"] is null)
        {
            Errors.Add(new(
                "HTCondor 23 stops asking the credd for tokens once a storer is set, so the stock credmon would make no new ones",
                "upgrade HTCondor, or make every service a provider"));
        }

        if (keepStock && !stock.Lists("DAEMON_LIST", "CREDMON_OAUTH"))
        {
            Errors.Add(new("this host runs no stock credmon", "leave out --keep-stock-credmon"));
        }
    }

    // Checks that the policy allows the scopes of each owner's present token, on which that owner's jobs rely.
    private async Task CheckPolicyAsync(PoolSettings stock, string provider, TokenManagerClient daemon, TimeProvider time)
    {
        var (kept, refused) = (0, new List<(string Owner, string Cause)>());
        foreach (var name in Files(stock, CredentialDirectory.Use, out var directory).Where(name => name.Stem == provider))
        {
            var need = new Need { Provider = provider };
            need.Scopes.Add(CredmonFormats.ScopesInUse(directory.Read(name, CredentialDirectory.Use) ?? []));
            try
            {
                if (need.Scopes.Count > 0)
                {
                    await daemon.ValidateAsync(name.Owner, new() { Execute = { need } }, time, default);
                    kept++;
                }
            }
            catch (RpcException e) when (e.GetRefusal() is { Reason: not Reason.DaemonUnavailable } refusal)
            {
                refused.Add((name.Owner, refusal.Message));
            }
        }

        if (refused is [var first, ..])
        {
            (kept == 0 ? Errors : Warnings).Add(new(
                $"the policy of {provider} gives less than the local issuer does to {Some(refused.Select(one => one.Owner))}; "
                    + $"for {first.Owner}: {first.Cause}",
                "write the scopes of LOCAL_CREDMON_AUTHZ_TEMPLATE into the policy file, and run tokenctl reload"));
        }
    }
}
