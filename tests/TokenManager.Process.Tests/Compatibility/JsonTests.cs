using System.Text.Json;

namespace TokenManager.ProcessTests.Compatibility;

public sealed class JsonTests : CliRig
{
    protected override string Settings => $"{AllRoles}\n[commands]\non_hold = ['/usr/bin/tee', '{PathOf("told")}']";

    [Fact]
    public async Task Every_released_field_is_there_with_its_type()
    {
        var said = new Dictionary<string, string>();
        async Task SayAsync(string verb, string more = "") =>
            said[verb] = (await ShellAsync($"tokenctl {verb} {more} --json")).Output;

        await SayAsync("login", $"ligo --scope '{Everything}' --audience https://storage.example");
        await SayAsync("token");
        await SayAsync("providers");
        await OutputAsync($"tokenctl job add running --file {Baseline.PathOf("configuration/job.toml")}");
        await AddAsync("waiting");
        await MoveAsync("running", Phase.Execute);
        Installation.WritePrivate("token", (await JobTokenAsync("running")).Value);
        Issuer.Revoke("alice");
        await RefusedAsync(Reason.LoginLapsed, () => TokenAsync(Write));

        await Eventually.TrueAsync(() => File.Exists(PathOf("told")) && File.ReadAllText(PathOf("told")) != "");
        said["on_hold"] = File.ReadAllText(PathOf("told"));
        foreach (var verb in new[] { "status", "job list", "holds", "audit", "doctor" })
        {
            await SayAsync(verb);
        }

        await SayAsync("job show", "running");
        await SayAsync("inspect", "token");
        await using var watch = Installation.StartCtl("job", "watch", "running", "--json");
        await watch.SaysAsync("}\n");
        said["job watch"] = watch.Output.Split('\n')[0];

        Baseline.Compare(
            "json.txt", said.SelectMany(pair => Documents(pair.Value).SelectMany(json => Fields($"{pair.Key}: ", json))));
    }

    private static IEnumerable<JsonElement> Documents(string output) =>
        (output.StartsWith("{\"", StringComparison.Ordinal) ? output.Trim().Split('\n') : [output])
            .Select(text => JsonElement.Parse(text));

    // Text goes without a type, since much of it may also be null. A token's own claims are its issuer's affair.
    private static IEnumerable<string> Fields(string path, JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object when path is not ("inspect: .header" or "inspect: .claims") =>
            value.EnumerateObject().SelectMany(field => Fields($"{path}.{field.Name}", field.Value)),
        JsonValueKind.Array => value.EnumerateArray().SelectMany(item => Fields($"{path}[]", item)).Prepend($"{path} array"),
        JsonValueKind.Number => [$"{path} number"],
        JsonValueKind.True or JsonValueKind.False => [$"{path} boolean"],
        _ => [path],
    };
}
